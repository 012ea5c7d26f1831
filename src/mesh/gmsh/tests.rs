//! Reads sample files in every format, and damaged ones.

use super::{normalize_encoding, parse};
use crate::base::damage;
use crate::base::hash::scramble;
use crate::mesh::{GroupKind, Groups, Mesh, MeshSource, Shape, Side};

macro_rules! fixtures {
    ($($name:literal),*) => { [$(include_bytes!(concat!("../../../tests/meshes/", $name, ".msh"))),*] };
}

const MIXED: [&[u8]; 4] = fixtures!("mixed-22", "mixed-22-binary", "mixed-41", "mixed-41-binary");
const PLAIN: [&[u8]; 2] = fixtures!("plain-22", "plain-41");

fn volume(mesh: &Mesh, groups: &Groups, label: Option<&str>) -> f64 {
    let group = label.map(|label| groups.find(GroupKind::Cells, label).unwrap()[0]);
    let cells = mesh.cells.iter().filter(|cell| group.is_none_or(|group| groups.includes(cell.membership, group)));
    cells.map(|cell| mesh.cell_geometry(cell).volume).sum()
}

fn boundary_area(mesh: &Mesh, groups: &Groups, label: Option<&str>) -> f64 {
    let group = label.map(|label| groups.find(GroupKind::Faces, label).unwrap()[0]);
    let mut area = 0.0;
    for cell in &mesh.cells {
        for (side, beyond) in cell.sides().iter().enumerate() {
            if matches!(*beyond, Side::Boundary(membership) if group.is_none_or(|group| groups.includes(membership, group)))
            {
                area += mesh.face_geometry(cell, side).area();
            }
        }
    }
    area
}

#[test]
fn all_formats_give_the_block_and_its_overlapping_groups() {
    for bytes in MIXED {
        let (mesh, groups, _) = parse(bytes, 1.0).unwrap();
        for shape in [Shape::Tetrahedron, Shape::Pyramid, Shape::Prism, Shape::Hexahedron] {
            assert!(mesh.cells.iter().any(|cell| cell.shape == shape), "{shape:?}");
        }
        for (label, expected) in [(None, 2.0), (Some("lower half"), 1.0), (Some("2"), 1.0), (Some("7"), 1.0)] {
            assert!((volume(&mesh, &groups, label) - expected).abs() < 1e-9, "{label:?}");
        }
        for (label, expected) in [(None, 10.0), (Some("1"), 1.0), (Some("top"), 1.0), (Some("inlet"), 0.5)] {
            assert!((boundary_area(&mesh, &groups, label) - expected).abs() < 1e-9, "{label:?}");
        }
        assert_eq!(mesh.component_count(), 1);
    }
}

#[test]
fn a_clockwise_second_order_mesh_in_another_plane_is_read_by_its_corners() {
    for bytes in PLAIN {
        let (mesh, groups, _) = parse(bytes, 0.5).unwrap();
        assert_eq!(mesh.dimension, 2);
        assert!((volume(&mesh, &groups, None) - 0.5).abs() < 1e-12);
        assert!((boundary_area(&mesh, &groups, None) - 3.0).abs() < 1e-12);
        assert!(mesh.points.iter().all(|point| point[1] == 0.0 && point[2] <= 0.5));
        assert!(groups.find(GroupKind::Cells, "1").unwrap_err().contains("no groups"));
    }
}

/// An MSH 2.2 file with these bodies of its two sections.
fn file(nodes: &str, elements: &str) -> String {
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{elements}\n$EndElements\n")
}

#[test]
fn faults_are_named_with_their_place() {
    let nodes = "3\n10 0 0 0\n20 1 0 0\n30 0 1 0";
    let triangle = "1\n5 2 0 10 20 30";
    assert!(parse(file(nodes, triangle).as_bytes(), 1.0).is_ok());
    for (text, cause) in [
        (file(nodes, "1\n5 2 0 10 20 40"), "line 12: element 5 uses node 40"),
        (file(nodes, "2\n5 2 0 10 20 30\n6 2 0 10 20 20"), "share one face"),
        (
            file("4\n10 0 0 0\n20 1 0 0\n30 0 1 0\n40 2 0 0", "2\n5 2 0 10 20 30\n6 2 0 10 20 40"),
            "element 6 has no volume",
        ),
        (file(&nodes.replace("0 1 0", "0 1 1"), triangle), "parallel to"),
        (
            file(&nodes.replace("3\n", "99999999999999\n"), triangle),
            "line 9: expected a whole number, found `$EndNodes`",
        ),
        (file(nodes, triangle).replace("2.2", "4"), "version 4 is not supported"),
        ("solid cube".into(), "line 1: expected a section of a Gmsh mesh"),
    ] {
        let message = parse(text.as_bytes(), 1.0).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

/// The unit square as two triangles in MSH 4.1, with sparse numbers and parametric nodes, and without `$Entities`.
/// `size_width` is 0 for text.
fn square(size_width: usize, big_endian: bool) -> Vec<u8> {
    let encode = |bits: u64, width: usize| {
        let mut bytes = bits.to_le_bytes()[..width].to_vec();
        if big_endian {
            bytes.reverse();
        }
        bytes
    };
    // Words are sizes, unless they are marked as integers or reals.
    let numbers = |words: &str| -> Vec<u8> {
        words
            .split(' ')
            .flat_map(|word| match word.split_at(1) {
                _ if size_width == 0 => format!("{} ", word.trim_start_matches(['i', 'r'])).into_bytes(),
                ("i", integer) => encode(integer.parse().unwrap(), 4),
                ("r", real) => encode(real.parse::<f64>().unwrap().to_bits(), 8),
                _ => encode(word.parse().unwrap(), size_width),
            })
            .collect()
    };
    let format = if size_width == 0 {
        "4.1 0 8".into()
    } else {
        [format!("4.1 1 {size_width}\n").into_bytes(), numbers("i1")].concat()
    };
    let nodes =
        numbers("1 4 7 900000 i2 i1 i1 4 7 900000 12 50 r0 r0 r0 r0 r0 r0 r1 r0 r1 r0 r0 r1 r1 r1 r1 r0 r0 r1 r0 r1");
    let elements = numbers("1 2 1 2 i2 i1 i2 2 1 7 900000 12 2 7 50 12");
    let sections = [
        ("Comments", b"$Nodes follow".to_vec()),
        ("MeshFormat", format),
        ("Unheard", vec![b'1']),
        ("Nodes", nodes),
        ("Elements", elements),
    ];
    sections
        .into_iter()
        .flat_map(|(name, body)| [format!("${name}\n").into(), body, format!("\n$End{name}\n").into()].concat())
        .collect()
}

#[test]
fn rare_forms_give_the_square() {
    let text = String::from_utf8(square(0, false)).unwrap();
    let from_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [text.into(), from_windows.into(), utf16, square(4, false), square(8, false), square(4, true), square(8, true)]
    {
        let (mesh, groups, _) = parse(&normalize_encoding(bytes).unwrap(), 1.0).unwrap();
        assert_eq!(
            (mesh.cells.len(), volume(&mesh, &groups, None), boundary_area(&mesh, &groups, None)),
            (2, 1.0, 4.0)
        );
    }
}

#[test]
fn a_hanging_node_makes_walls_and_a_fold_is_refused() {
    let nodes = "6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 1 0.5 0\n6 2 0.5 0";
    let (mesh, ..) = parse(file(nodes, "3\n1 3 0 1 2 3 4\n2 2 0 2 6 5\n3 2 0 5 6 3").as_bytes(), 1.0).unwrap();
    let mut heights: Vec<f64> = mesh.nonconforming_faces().iter().map(|centre| centre[2]).collect();
    heights.sort_by(f64::total_cmp);
    assert_eq!(heights, [0.25, 0.5, 0.75]);
    assert!(MIXED.into_iter().chain(PLAIN).all(|bytes| parse(bytes, 1.0).unwrap().0.nonconforming_faces().is_empty()));
    let folded = parse(file(nodes, "2\n1 2 0 2 3 1\n2 2 0 2 3 4").as_bytes(), 1.0);
    assert!(folded.unwrap_err().contains("elements 1 and 2 overlap"));
}

#[test]
fn damaged_files_never_panic_and_truncated_ones_are_refused() {
    for (bytes, seed) in MIXED.into_iter().chain(PLAIN).flat_map(|bytes| damage::seeds().map(move |seed| (bytes, seed)))
    {
        assert!(parse(&bytes[..scramble(seed) as usize % (bytes.len() - 2)], 1.0).is_err());
        if let Ok((mesh, _, _)) = parse(&damage::bytes(bytes, &MIXED, seed), 1.0) {
            assert!(mesh.cells.iter().all(|cell| mesh.cell_geometry(cell).volume > 0.0));
            assert!(mesh.nonconforming_faces().len() <= 6 * mesh.cells.len());
        }
    }
}
