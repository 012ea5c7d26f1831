//! The files of `configs/` that are built into the program.

/// An example or a verification suite.
pub(crate) struct Bundle {
    pub name: &'static str,
    pub about: &'static str,
    /// Names and contents; a case comes first.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! files {
    ($folder:literal: $($name:literal),*) => { &[$(($name, include_str!(concat!("../configs/", $folder, $name)))),*] };
}

pub(crate) const EXAMPLES: &[Bundle] = &[
    Bundle {
        name: "column",
        about: "1D: a shower on a two-layer soil column (Richards)",
        files: files!("": "column.toml"),
    },
    Bundle {
        name: "showcase",
        about: "2D, Gmsh mesh: a storm traps air under a clay lens (hybrid Richards and two-phase)",
        files: files!("": "showcase.toml", "showcase.geo", "showcase.msh"),
    },
    Bundle { name: "pond", about: "3D: a pond leaks into a water table (Richards)", files: files!("": "pond.toml") },
];

/// Each has its checks in `reference.toml`.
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
        files: files!("modified-l/": "manufactured.toml", "degenerate.toml", "groundwater.toml", "equation.toml",
            "reference.toml"),
    },
];

impl Bundle {
    pub fn file(&self, name: &str) -> Option<&'static str> {
        self.files.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
    }
}
