use super::parse;
use crate::mesh::{GroupKind, Groups, Mesh, Shape, Side, Source};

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
        assert_eq!(mesh.separate_parts(), 1);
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

#[test]
fn faults_are_named_with_their_place() {
    let file = |nodes: &str, elements: &str| {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n{elements}\n$EndElements\n"
        )
    };
    let (nodes, triangle) = ("3\n10 0 0 0\n20 1 0 0\n30 0 1 0", "1\n5 2 0 10 20 30");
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

#[test]
fn damaged_files_never_panic_and_truncated_ones_are_refused() {
    let mut seed = 1u64;
    let mut random = |limit: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) as usize % limit
    };
    for bytes in MIXED.into_iter().chain(PLAIN) {
        for _ in 0..200 {
            assert!(parse(&bytes[..random(bytes.len() - 2)], 1.0).is_err());
            let mut damaged = bytes.to_vec();
            damaged[random(bytes.len())] = b"0123456789-. \n\xff\x7f"[random(16)];
            if let Ok((mesh, _, _)) = parse(&damaged, 1.0) {
                assert!(mesh.cells.iter().all(|cell| mesh.cell_geometry(cell).volume > 0.0));
            }
        }
    }
}
