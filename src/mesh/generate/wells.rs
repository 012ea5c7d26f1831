//! Rings around a well: on their own, or within the cells of a box (Mohammadnia Firoozabad 2017).

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use super::{Generated, Sheet, Tile, edges};
use crate::base::vector::{Vector, axes};
use crate::mesh::boxes::SIDE_NAMES;
use crate::mesh::{BoxMesh, Source};

/// The region of the cells that fill the wells.
pub(crate) const WELLBORES: &str = "wellbore";
/// The growth of the rings with which the fluxes come nearest to being monotone.
const BEST_GROWTH: f64 = 1.4;

/// Each doubling of the cells leaves a hump in the pressure derivative of a well test: of 5 % with a margin of one, and 1.5 % with this.
const USUAL_MARGIN: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct Rings {
    /// That of a circle which is as large as the innermost polygon.
    pub radius: f64,
    /// Automatic if absent.
    pub count: Option<usize>,
    pub sectors: usize,
}

pub(crate) struct WellGrid {
    /// Along the two axes across the well.
    pub at: [f64; 2],
    pub rings: Rings,
    /// How many cells of each size lie between the well and the larger ones. Automatic if absent.
    pub margin: Option<usize>,
}

impl Rings {
    /// For so many of them, the factor by which each is wider than the last, if one more step is to reach this radius.
    fn growth(&self, radius: f64, further: usize) -> (usize, f64) {
        let count = self
            .count
            .unwrap_or(((radius / self.radius).log(BEST_GROWTH).round() as usize).saturating_sub(further).max(1));
        (count, (radius / self.radius).powf(((count + further) as f64).recip()))
    }

    /// Adds them in these directions from a centre, and returns the loops of points from the inside out.
    fn add(
        &self,
        sheet: &mut Sheet,
        centre: Vector,
        directions: &[Vector],
        (count, growth): (usize, f64),
    ) -> Vec<Vec<u32>> {
        let area: f64 = edges(directions).map(|[from, to]| from.cross(to)[2].abs() / 2.0).sum();
        let mut add_loop = |ring: usize| {
            let reach = self.radius * (PI / area).sqrt() * growth.powi(ring as i32);
            directions.iter().map(|&direction| sheet.add_point(centre + direction * reach, 0)).collect()
        };
        let loops: Vec<Vec<u32>> = (0..=count).map(&mut add_loop).collect();
        loops.windows(2).for_each(|pair| sheet.join(&pair[0], &pair[1]));
        loops
    }
}

impl Sheet {
    /// Fills the space between two loops.
    fn join(&mut self, inner: &[u32], outer: &[u32]) {
        let trapezoids =
            edges(inner).zip(edges(outer)).map(|([a, b], [beyond_a, beyond_b])| vec![a, b, beyond_b, beyond_a]);
        self.tiles.extend(trapezoids.map(|corners| Tile { corners, has_mean_centre: true, region: None }));
    }

    fn add_wellbore(&mut self, corners: &[u32]) {
        self.tiles.push(Tile { corners: corners.into(), has_mean_centre: false, region: Some(WELLBORES) });
    }
}

/// A disc around the origin, or with `levels` a cylinder around the z axis. It is `aspect` times as long in x as it is wide.
pub(crate) fn radial(rings: Rings, outer_radius: f64, aspect: f64, is_filled: bool, levels: &[f64]) -> Generated {
    let direction = |sector: usize| {
        let (sine, cosine) = (TAU * sector as f64 / rings.sectors as f64).sin_cos();
        Vector([aspect * cosine, sine, 0.0])
    };
    let (mut sheet, directions) = (Sheet::default(), (0..rings.sectors).map(direction).collect::<Vec<_>>());
    let loops = rings.add(&mut sheet, Vector::ZERO, &directions, rings.growth(outer_radius, 0));
    for (ring, mark) in [(0, 1), (loops.len() - 1, 2)] {
        loops[ring].iter().for_each(|&point| sheet.marks[point as usize] = mark);
    }
    if is_filled {
        sheet.add_wellbore(&loops[0]);
    }
    let place = |point: Vector, level| {
        if levels.is_empty() { Vector([point[0], 0.0, point[1]]) } else { Vector([point[0], point[1], level]) }
    };
    sheet.into_mesh(levels, place, [4, 8], &["well", "outside", "bottom", "top"])
}

/// The cells of a box in the plane across its wells, on a lattice that is as fine as the smallest of them.
struct Lattice {
    sheet: Sheet,
    edges: [Vec<f64>; 2],
    across: [usize; 2],
    /// The steps of the lattice in one cell.
    steps: usize,
    points: BTreeMap<[usize; 2], u32>,
}

/// The cell that holds a well becomes rings. The cells next to it are halved until they have a corner for each sector.
pub(crate) fn around_wells(mesh: &BoxMesh, along: usize, wells: &[WellGrid]) -> Generated {
    let across = [[1, 2], [0, 2], [0, 1]][along];
    let steps = wells.iter().map(|well| well.rings.sectors / 4).max().unwrap_or(1);
    let mut lattice = Lattice {
        sheet: Sheet::default(),
        edges: across.map(|axis| mesh.edges(axis)),
        across,
        steps,
        points: BTreeMap::new(),
    };
    let hosts = wells.iter().map(|well| lattice.host(well)).collect::<Result<Vec<_>, _>>()?;
    let margin = |(index, well): (usize, &WellGrid)| {
        let others = hosts.iter().enumerate().filter(|(other, _)| *other != index);
        let gaps = others.map(|(_, other)| other[0].abs_diff(hosts[index][0]).max(other[1].abs_diff(hosts[index][1])));
        let room = gaps.min().unwrap_or(usize::MAX).saturating_sub(2);
        Some(well.margin.unwrap_or(USUAL_MARGIN.min(room))).filter(|margin| (1..=room).contains(margin))
    };
    let margins: Vec<usize> = wells
        .iter()
        .enumerate()
        .map(margin)
        .collect::<Option<_>>()
        .ok_or("at least two cells, and more than the `margin`, must lie between those of any two wells")?;
    let mut pending: Vec<_> = (0..lattice.edges[1].len() - 1)
        .flat_map(|row| (0..lattice.edges[0].len() - 1).map(move |column| [column, row]))
        .collect();
    pending.retain(|cell| !hosts.contains(cell));
    let (mut pending, mut squares) = (
        pending.into_iter().rev().map(|cell| (cell.map(|along| along * steps), steps)).collect::<Vec<_>>(),
        Vec::new(),
    );
    while let Some((low, size)) = pending.pop() {
        let is_near = |(host, margin): (&[usize; 2], &usize)| {
            let reach = (margin - 1) * size;
            (0..2).all(|axis| {
                low[axis] <= (host[axis] + 1) * steps + reach && host[axis] * steps <= low[axis] + size + reach
            })
        };
        match hosts
            .iter()
            .zip(&margins)
            .zip(wells)
            .any(|(host, well)| is_near(host) && size * well.rings.sectors > 4 * steps)
        {
            true => pending.extend(
                [[1, 1], [0, 1], [1, 0], [0, 0]]
                    .map(|[a, b]| ([low[0] + a * size / 2, low[1] + b * size / 2], size / 2)),
            ),
            false => squares.push((low, size)),
        }
    }
    for position in squares.iter().flat_map(|&(low, size)| outline(low, size, size)) {
        lattice.point(position);
    }
    for (host, well) in hosts.iter().zip(wells) {
        lattice.add_rings(*host, well)?;
    }
    for (low, size) in squares {
        let corners: Vec<u32> =
            outline(low, size, 1).filter_map(|position| lattice.points.get(&position).copied()).collect();
        lattice.sheet.add(corners);
    }

    let place = |point: Vector, level: f64| {
        Vector([0, 1, 2].map(|axis| across.iter().position(|&known| known == axis).map_or(level, |index| point[index])))
    };
    let levels = if axes(mesh.dimension()).contains(&along) { mesh.edges(along) } else { Vec::new() };
    lattice.sheet.into_mesh(&levels, place, [1 << (2 * along), 2 << (2 * along)], SIDE_NAMES.as_flattened())
}

/// The positions around a square, so many steps apart.
fn outline([left, bottom]: [usize; 2], size: usize, stride: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..4 * size).step_by(stride).map(move |way| {
        let (along, back) = (way % size, size - way % size);
        let [right, up] = [[along, 0], [size, along], [back, size], [0, back]][way / size];
        [left + right, bottom + up]
    })
}

impl Lattice {
    fn host(&self, well: &WellGrid) -> Result<[usize; 2], String> {
        let find = |axis: usize| {
            self.edges[axis]
                .windows(2)
                .position(|pair| (well.at[axis] - pair[0].midpoint(pair[1])).abs() <= 0.25 * (pair[1] - pair[0]))
        };
        Ok(find(0).zip(find(1)).ok_or("a well must lie within a quarter of a cell of that cell's centre, or its sectors get too uneven; move the `origin` of the box, or give its `edges`")?.into())
    }

    fn point(&mut self, position: [usize; 2]) -> u32 {
        *self.points.entry(position).or_insert_with(|| {
            let [(a, of_a), (b, of_b)] = [0, 1].map(|axis| {
                let (edges, cell, within) =
                    (&self.edges[axis], position[axis] / self.steps, position[axis] % self.steps);
                let marks =
                    (u8::from(position[axis] == 0) | u8::from(cell + 1 == edges.len()) << 1) << (2 * self.across[axis]);
                (
                    edges[cell]
                        + edges
                            .get(cell + 1)
                            .map_or(0.0, |next| (next - edges[cell]) * within as f64 / self.steps as f64),
                    marks,
                )
            });
            self.sheet.add_point(Vector([a, b, 0.0]), of_a | of_b)
        })
    }

    fn add_rings(&mut self, host: [usize; 2], &WellGrid { at, rings, .. }: &WellGrid) -> Result<(), String> {
        let positions = outline(host.map(|along| along * self.steps), self.steps, 4 * self.steps / rings.sectors);
        let border: Vec<u32> = positions.map(|position| self.point(position)).collect();
        let [width, height] = [0, 1].map(|axis| self.edges[axis][host[axis] + 1] - self.edges[axis][host[axis]]);
        // The rings are ellipses in the proportions of the cell.
        let (centre, relative) = (Vector([at[0], at[1], 0.0]), |way: Vector| (way[0] / width).hypot(way[1] / height));
        let ways: Vec<Vector> = border.iter().map(|&point| self.sheet.points[point as usize] - centre).collect();
        let nearest =
            ways.iter().map(|way| (way[0] / width).abs().max((way[1] / height).abs())).fold(f64::INFINITY, f64::min);
        let reach = 2.0 * nearest * (width * height / PI).sqrt();
        let (directions, (count, growth)) =
            (ways.iter().map(|&way| way / relative(way)).collect::<Vec<_>>(), rings.growth(reach, 1));
        let loops = rings.add(&mut self.sheet, centre, &directions, (count, growth));
        let fits =
            |(&point, &way): (&u32, &Vector)| relative(self.sheet.points[point as usize] - centre) < relative(way);
        if growth <= 1.0 || !loops[count].iter().zip(&ways).all(fits) {
            return Err("the rings of a well do not fit into its cell; use fewer of them, or larger cells".into());
        }
        self.sheet.join(&loops[count], &border);
        self.sheet.add_wellbore(&loops[0]);
        Ok(())
    }
}
