//! Tests of reading whole cases: damaged files, hints for common habits, and warnings about units.

use super::{Case, Setup};
use crate::base::damage;
use crate::parallel::World;

const CASES: [&str; 2] = [
    r#"units = { length = "cm", time = "day" }
[mesh.box]
size = [100, 50]
cells = [4, 3]
grading = [1, 0.5]
top = "50 + 0.1*x"
[[material]]
porosity = 0.4
conductivity = [[2, "1 cm/d"], ["1 cm/d", 2]]
retention = { law = "table", pressure_head = [0, -10, -100], water_content = [0.4, 0.3, 0.1] }
relative_permeability = { law = "formula", wetting = "s^3", nonwetting = "(1 - s)^2" }
hysteresis = "1 cm"
[[initial]]
water_table = 10
[[boundary]]
on = "top"
type = "atmosphere"
rain = "if(t < 1, 2, 0)"
[time]
start = 2020-03-01
end = "5 Mar 2020"
[output]
every = 0.5
"#,
    r#"mesh.radial = { radii = [0.1, 10], rings = 3, sectors = 4 }
model = [{ type = "two-phase", where = "x > 0" }]
material = [{ soil = "loam", permeability = { random = "log-normal", median = "1 D", sigma = 1, correlation_length = 2 } }]
initial = [{ pressure = 0, saturation = 0.5 }]
well = [{ at = [0, 0], radius = 0.1, rate = "-1 m2/day" }]
roots = [{ transpiration = "1 mm/d", stress = { law = "feddes", h3 = [-2, -8], h4 = -80 } }]
solute = { dispersivity = 0.1, reaction = "-c^2" }
solver = { linearization = "l-scheme", l = 1e-5, stop = { norm = "subdomain-l2", below = 1e-6 } }
time = { end = "1 h", step = 1, growth = 2 }
"#,
];

fn read(text: &str) -> Result<Setup, String> {
    Case::parse(text, "case.toml")
        .and_then(|case| Setup::read(&case, &World::alone()))
        .map_err(|error| error.to_string())
}

fn changed(right: &str, wrong: &str) -> Result<Setup, String> {
    assert!(CASES[0].contains(right), "{right}");
    read(&CASES[0].replacen(right, wrong, 1))
}

#[test]
fn damaged_cases_are_read_or_refused_with_their_name() {
    for valid in CASES {
        assert_eq!(read(valid).unwrap().warnings, [""; 0]);
        for text in damage::seeds().map(|seed| damage::text(valid, &CASES, seed)) {
            assert!(read(&text).err().is_none_or(|message| message.starts_with("case.toml")), "{text}");
        }
    }
}

#[test]
fn punctuation_from_a_word_processor_is_understood() {
    let setup =
        changed("start = 2020-03-01", "\u{a0}start\u{a0}= “March 2, 2020” # it’s a Monday\rstep = ‘6 h’").unwrap();
    assert_eq!((setup.schedule.end, setup.schedule.step), (3.0 * 86_400.0, 21_600.0));
}

#[test]
fn habits_that_toml_lacks_get_a_hint() {
    let swollen = format!("\"{}s\"", "s*".repeat(1900));
    let nested = "[".repeat(100_000);
    let many = format!("probe = [{}]\n[mesh.box]", "{},".repeat(10_001));
    for (right, wrong, message) in [
        ("0.4", "0,4", "case.toml:8: "),
        ("0.4", "0,4", "with a decimal point"),
        ("0.4", ".4", "a digit on each side"),
        ("\"1 cm\"", "1 cm", "go in quotes"),
        ("\"top\"", "top", "go in quotes"),
        ("2020-03-01", "01.03.2020", "write dates as"),
        ("2020-03-01", "\"01/03/2020\"", "more than one date"),
        ("\"if(t < 1, 2, 0)\"", "{ file = \"C:\\Users\\rain.csv\" }", "single quotes"),
        ("\"if(t < 1, 2, 0)\"", "{ file = \"data\\rain.csv\" }", "single quotes"),
        ("every = 0.5", "gravity = false", "it belongs at the top of the file"),
        ("porosity", "theta_s", "did you mean `porosity`"),
        ("every = 0.5", "max_step = 1", "it belongs in [time]"),
        ("\"s^3\"", &swollen, "too many products"),
        ("0.4", &nested, "case.toml:8: "),
        ("[mesh.box]", &many, "at most 10000 entries"),
    ] {
        let found = changed(right, wrong).err().unwrap_or_default();
        assert!(found.contains(message) && found.len() < 300, "{message}: {found}");
    }
}

#[test]
fn bare_numbers_in_a_likely_wrong_unit_get_a_warning() {
    let column = "mesh.box = { size = [2], cells = [9] }\ninitial = [{ water_table = 0 }]\ntime.end = 1e5\n[[material]]\nsoil = 'loam'\n";
    for (change, warning) in [
        ("conductivity = 25", "material.0.conductivity: this number means 25 m/s"),
        ("permeability = 200", "as in \"200 mD\""),
        ("retention = { law = 'van-genuchten', alpha = 0.036, n = 1.56 }", "as in \"0.036 1/cm\""),
        ("[[boundary]]\ntype = 'atmosphere'\nevaporation = 3", "as in \"3 mm/day\""),
        ("[fluid.wetting]\nviscosity = 1", "as in \"1 mPa s\""),
    ] {
        let warnings = read(&format!("{column}{change}")).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{warnings:?}");
    }
    assert_eq!(read(&column.replace("[2]", "[200]").replace("1e5", "365")).unwrap().warnings.len(), 2);
    assert_eq!(read(&format!("{column}conductivity = '25 m/s'")).unwrap().warnings, [""; 0]);
}
