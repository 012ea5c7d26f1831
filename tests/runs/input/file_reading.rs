//! Input files in the encodings and dialects of other programs, and files that are truncated or declare huge sizes.

use std::fs::{self, File};

use crate::support::{Outcome, VADOSE, launch, project_file};

const CASE: &str = r#"title = "Böden"
units = { length = "cm", time = "day" }
mesh.box = { size = [100], cells = [10] }
material = [{ soil = "loam", conductivity = "2.5 µm/s" }]
initial = [{ pressure_head = -50 }]
time = { start = 2020-03-12, end = 2020-03-15 }
[[boundary]]
on = "top"
type = "atmosphere"
rain = { file = "rain.csv", column = "Höhe", unit = "L/m²/d" }
"#;
const RAIN: &str = "date,Höhe\n2020-03-12,1.5\n2020-03-13,0\n2020-03-14,12.25\n";

/// Runs `CASE` with 1 GB of address space and 10 s of processor time for each rank. The `files` are added to the
/// folder, and replace the case or its rain if they have the same name.
fn run_capped(files: &[(&str, Vec<u8>)], changes: &[&str], ranks: usize) -> Outcome {
    let scratch = tempfile::tempdir().unwrap();
    for (name, bytes) in [("case.toml", CASE.into()), ("rain.csv", RAIN.into())].iter().chain(files) {
        fs::write(scratch.path().join(name), bytes).unwrap();
    }
    // This 5 GB file is sparse, so it takes no room on the disk.
    File::create(scratch.path().join("vast")).unwrap().set_len(5_000_000_000).unwrap();
    let mut command = launch("sh", ranks);
    command.args([
        "-c",
        r#"ulimit -v 1000000; ulimit -t 10; exec "$0" "$@""#,
        VADOSE,
        "run",
        "case.toml",
        "--out",
        "out",
    ]);
    Outcome::of(command.args(changes.iter().flat_map(|change| ["--set", change])), scratch)
}

#[test]
fn files_from_windows_give_the_same_bits() {
    let utf16 = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let windows_1252 = |text: &str| encoding_rs::WINDOWS_1252.encode(&text.replace('\n', "\r\n")).0.into_owned();
    let spreadsheet =
        "Station Zürich;;\n;;\nDatum; HÖHE (mm);\n12.03.2020;1,5;\n13.03.2020;0;\n14.03.2020;12,25;\n;;\n";
    let clean = run_capped(&[], &[], 1);
    assert!((clean.total("rain:top") - 1.375).abs() < 1e-12);
    for (case, rain, encoding_is_guessed) in [
        (utf16(CASE), windows_1252(spreadsheet), false),
        (windows_1252(CASE), utf16(&spreadsheet.replace(';', "\t")), true),
        (windows_1252(&format!("encoding = 'latin1'\n{CASE}")), RAIN.replace('\n', "\r").into(), false),
    ] {
        let outcome = run_capped(&[("case.toml", case), ("rain.csv", rain)], &[], 1);
        outcome.assert_equals(&clean.contents());
        assert!(outcome.stdout.starts_with("Böden"));
        assert_eq!(outcome.stderr.contains("read as Windows-1252"), encoding_is_guessed);
        assert_eq!(outcome.summary().case_warnings.len(), usize::from(encoding_is_guessed));
    }
}

#[test]
fn truncated_files_and_enormous_claims_are_refused_within_a_cap() {
    let mesh = |name: &str| fs::read(project_file(&format!("tests/meshes/{name}.msh"))).unwrap();
    let first_half = |bytes: Vec<u8>| bytes[..bytes.len() / 2].to_vec();
    let mesh_declaring = |version: &str, counts: &str| {
        format!("$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$Nodes\n{counts}\n1 0 0 0\n").into()
    };
    let from_file = "mesh.file=data";
    let terrain = "mesh.box={ size = [1, 1], cells = [2, 2], top.file = 'data' }";
    let huge_raster = b"ncols 2000000000\nnrows 2000000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3".to_vec();
    for (data, change, cause) in [
        (first_half(mesh("mixed-22")), from_file, "ends too soon"),
        (first_half(mesh("mixed-41-binary")), from_file, "ends too soon"),
        (mesh_declaring("2.2", "2000000000"), from_file, "ends too soon"),
        (mesh_declaring("4.1", "1 9000000000000 1 9000000000000\n3 1 0 9000000000000"), from_file, "ends too soon"),
        (huge_raster, terrain, "at most"),
        (first_half(RAIN.into()), "boundary.0.rain.file=data", "data:3: `20` is no date"),
        (vec![], "mesh.file=vast", "does not fit"),
        (vec![], "boundary.0.rain.file=vast", "limit of 200 MB"),
        (vec![], "mesh.box={ size = [1, 1, 1], cells = [1000, 1000, 100] }", "would need over"),
        (vec![], "mesh.box={ size = [1, 1, 1], cells = [100, 100, 100], split = 'simplices' }", "would need over"),
        (vec![], "output.every=1e-9", "more than 1e6 outputs"),
    ] {
        for ranks in [1, 3] {
            run_capped(&[("data", data.clone())], &[change], ranks).assert_fails(2, &[cause]);
        }
    }
    run_capped(&[("case.toml", first_half(CASE.into()))], &[], 3).assert_fails(2, &["case.toml:5"]);
    run_capped(&[("case.toml", CASE.repeat(10_000).into())], &[], 3).assert_fails(2, &["limit of 1 MB"]);
}
