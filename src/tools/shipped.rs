//! The files of `configs/` that are built into the program.

/// An example or a verification suite.
pub(crate) struct Bundle {
    pub name: &'static str,
    /// One line for the list of `vadose init`, and for the heading of a suite.
    pub about: &'static str,
    /// The name and the text of each file. The first is a case.
    pub files: &'static [(&'static str, &'static str)],
}

/// The names and the texts of some files in a folder of `configs/`.
macro_rules! files {
    ($folder:literal: $($name:literal),*) => { &[$(($name, include_str!(concat!("../../configs/", $folder, $name)))),*] };
}

/// The examples of `vadose init`.
pub(crate) const EXAMPLES: &[Bundle] = &[
    Bundle {
        name: "column",
        about: "1D: a year of weather on a soil column with roots (Richards)",
        files: files!("": "column.toml", "weather.csv"),
    },
    Bundle {
        name: "dam",
        about: "2D, Gmsh mesh: seepage through an earth dam, and a drawdown (Richards)",
        files: files!("": "dam.toml", "dam.geo", "dam.msh"),
    },
    Bundle {
        name: "hillslope",
        about: "3D: a storm on a hillslope, with runoff and seepage (Richards)",
        files: files!("": "hillslope.toml"),
    },
    Bundle {
        name: "canal",
        about: "2D: a flooded canal traps air (the model chooses itself)",
        files: files!("": "canal.toml"),
    },
    Bundle {
        name: "basin",
        about: "3D: a flooded basin traps air (the model chooses itself)",
        files: files!("": "basin.toml"),
    },
    Bundle {
        name: "five-spot",
        about: "3D: a water flood between two wells (two-phase)",
        files: files!("": "five-spot.toml"),
    },
    Bundle {
        name: "showcase",
        about: "2D, Gmsh mesh: a storm traps air under a clay lens (hybrid Richards and two-phase)",
        files: files!("": "showcase.toml", "showcase.geo", "showcase.msh"),
    },
    Bundle {
        name: "bedding",
        about: "2D: rain on a hillslope with dipping beds (Richards, multi-point fluxes)",
        files: files!("": "bedding.toml"),
    },
    Bundle {
        name: "pumping-test",
        about: "2D: drawdown and recovery in a confined aquifer beside a barrier (single-phase)",
        files: files!("": "pumping-test.toml"),
    },
    Bundle {
        name: "overshoot",
        about: "1D: water piles up behind a front in dry sand (dynamic capillarity, hysteresis)",
        files: files!("": "overshoot.toml"),
    },
    Bundle {
        name: "leaching",
        about: "1D: a pesticide leaches through three layers (solute)",
        files: files!("": "leaching.toml"),
    },
    Bundle { name: "pond", about: "3D: a pond leaks into a water table (Richards)", files: files!("": "pond.toml") },
];

/// The suites of `vadose verify`. Each has its checks in `reference.toml`.
pub(crate) const SUITES: &[Bundle] = &[
    Bundle {
        name: "hybrid-ldd",
        about: "Seus, Radu and Rohde: the LDD scheme for Richards beside two-phase flow",
        files: files!("hybrid-ldd/": "a.toml", "a-two-phase.toml", "b.toml", "c.toml", "d.toml", "e.toml", "f.toml",
            "crossflow.toml", "reference.toml"),
    },
    Bundle {
        name: "l-newton-anderson",
        about: "Stokke (2023): L-scheme, Newton, switching, adaptive L and Anderson acceleration",
        files: files!("l-newton-anderson/": "trench.toml", "unsaturated.toml", "groundwater.toml", "reference.toml"),
    },
    Bundle {
        name: "modified-l",
        about: "Mitra and Pop (2019): the modified L-scheme",
        files: files!("modified-l/": "manufactured.toml", "degenerate.toml", "groundwater.toml", "equation.toml", "reference.toml"),
    },
    Bundle {
        name: "tracy",
        about: "Tracy (2006): exact infiltration in 2D and 3D",
        files: files!("tracy/": "square.toml", "cube.toml", "reference.toml"),
    },
    Bundle {
        name: "srivastava-yeh",
        about: "Srivastava and Yeh (1991): exact infiltration through two layers",
        files: files!("srivastava-yeh/": "layers.toml", "reference.toml"),
    },
    Bundle {
        name: "gardner",
        about: "Gardner (1958): exact steady evaporation and root uptake above a water table",
        files: files!("gardner/": "evaporation.toml", "roots.toml", "reference.toml"),
    },
    Bundle {
        name: "celia",
        about: "Celia, Bouloutas and Zarba (1990): a front in dry soil, and the conservation of mass",
        files: files!("celia/": "van-genuchten.toml", "haverkamp.toml", "reference.toml"),
    },
    Bundle {
        name: "vauclin",
        about: "Vauclin, Khanji and Vachaud (1979): a measured water table under recharge",
        files: files!("vauclin/": "slab.toml", "reference.toml"),
    },
    Bundle {
        name: "miller",
        about: "Miller and others (1998): sharp fronts under ponding",
        files: files!("miller/": "sand.toml", "loam.toml", "clay-loam.toml", "reference.toml"),
    },
    Bundle {
        name: "vanderborght",
        about: "Vanderborght and others (2005): travelling waves under heavy rain",
        files: files!("vanderborght/": "sand.toml", "loam.toml", "clay.toml", "reference.toml"),
    },
    Bundle {
        name: "buckley-leverett",
        about: "Buckley and Leverett (1942): a shock without capillarity",
        files: files!("buckley-leverett/": "flood.toml", "reference.toml"),
    },
    Bundle {
        name: "mcwhorter",
        about: "McWhorter and Sunada (1990): counter-current imbibition",
        files: files!("mcwhorter/": "imbibition.toml", "reference.toml"),
    },
    Bundle {
        name: "van-duijn-de-neef",
        about: "van Duijn and de Neef (1998): entry pressure at the contact of two media",
        files: files!("van-duijn-de-neef/": "contact.toml", "reference.toml"),
    },
    Bundle {
        name: "liakopoulos",
        about: "Liakopoulos (1964): drainage with and without the air, and the limit of thin air",
        files: files!("liakopoulos/": "column.toml", "vented.toml", "reference.toml"),
    },
    Bundle {
        name: "mpfa-o-general",
        about: "Agélas and Masson (2008): the O-method on general cells, and its coercivity",
        files: files!("mpfa-o-general/": "sine.toml", "linear.toml", "reference.toml"),
    },
    Bundle {
        name: "mpfa-o-quadrilateral",
        about: "Klausen and Winther (2006): the symmetric O-method on quadrilaterals",
        files: files!("mpfa-o-quadrilateral/": "harmonic.toml", "corner.toml", "reference.toml"),
    },
    Bundle {
        name: "mpfa-l-richards",
        about: "Moholt (2021): the L-method, and Richards' equation with it",
        files: files!("mpfa-l-richards/": "elliptic.toml", "kirchhoff.toml", "soil.toml", "reference.toml"),
    },
    Bundle {
        name: "mpfa-polyhedral",
        about: "Hartkopf: spherical shells, terrain-following grids and cut cells",
        files: files!("mpfa-polyhedral/": "sphere.toml", "mountain.toml", "linear.toml", "reference.toml"),
    },
    Bundle {
        name: "monotonicity",
        about: "Hvidevold (2009): when nine-point schemes with storage keep their signs",
        files: files!("monotonicity/": "source.toml", "reference.toml"),
    },
    Bundle {
        name: "well-testing",
        about: "Mohammadnia Firoozabad (2017): near-well grids, and pressure derivatives",
        files: files!("well-testing/": "vertical.toml", "horizontal.toml", "slab.toml", "injection.toml",
            "waterflood.toml", "gas.toml", "hanging.toml", "rings.toml", "sources.toml", "reference.toml"),
    },
    Bundle {
        name: "fvca5",
        about: "The first test of the FVCA5 benchmark: a full tensor",
        files: files!("fvca5/": "anisotropic.toml", "reference.toml"),
    },
    Bundle {
        name: "ldd-hysteresis",
        about: "Lunowa, Pop and Koren (2020): LDD schemes for dynamic capillarity and hysteresis",
        files: files!("ldd-hysteresis/": "linear.toml", "nonlinear.toml", "play.toml", "column.toml", "reference.toml"),
    },
    Bundle {
        name: "mpfa-dynamic-capillarity",
        about: "Cao, Nemadjieu and Pop (2018): the O-method with dynamic capillarity",
        files: files!("mpfa-dynamic-capillarity/": "sine.toml", "overshoot.toml", "reference.toml"),
    },
    Bundle {
        name: "wettability",
        about: "Kassa, Kumar, Gasda and Radu (2020): wettability that changes with exposure",
        files: files!("wettability/": "manufactured.toml", "law.toml", "block.toml", "reference.toml"),
    },
    Bundle {
        name: "flow-transport",
        about: "Illiano, Both, Pop and Radu: flow coupled to a solute; a tracer by Ogata and Banks",
        files: files!("flow-transport/": "manufactured.toml", "tracer.toml", "reference.toml"),
    },
    Bundle {
        name: "mixed-fem",
        about: "Radu, Pop and Knabner (2008): Raviart-Thomas elements for degenerate equations",
        files: files!("mixed-fem/": "barenblatt.toml", "polynomial.toml", "reference.toml"),
    },
    Bundle {
        name: "doubly-degenerate",
        about: "Both and others (2019): the Hölder L-scheme, and regularised L and Newton",
        files: files!("doubly-degenerate/": "bubble.toml", "reference.toml"),
    },
    Bundle {
        name: "conservative-methods",
        about: "Klausen and Russell (2004): mixed methods and their cell-centred relatives",
        files: files!("conservative-methods/": "zigzag.toml", "layers.toml", "reference.toml"),
    },
    Bundle {
        name: "ipdg",
        about: "Karpinski, Pop and Radu (2017): discontinuous elements with dynamic capillarity",
        files: files!("ipdg/": "wave.toml", "finger.toml", "reference.toml"),
    },
    Bundle {
        name: "meshless-mpfa",
        about: "Lukyanov and Vuik: meshless operators",
        files: files!("meshless-mpfa/": "lattice.toml", "random.toml", "reference.toml"),
    },
];

impl Bundle {
    /// The text of the file with this name.
    pub fn file(&self, name: &str) -> Option<&'static str> {
        self.files.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
    }
}
