//! Holds `docs/agl.md` to the code: each supported row has a test and a searchable name.

use std::collections::BTreeSet;
use std::fs::read_to_string;
use std::path::Path;

const CRATES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/agl.md");

/// How many names AGL has under each heading.
const SECTIONS: [(&str, usize); 7] = [
    ("Functions", 34),
    ("Pbuffer functions", 6),
    ("Pixel format attributes", 46),
    ("Renderer properties", 11),
    ("Context options", 19),
    ("Library options", 3),
    ("Errors", 20),
];

struct Row<'a> {
    name: &'a str,
    left_out: bool,
    tests: Vec<&'a str>,
}

fn rows(text: &str) -> impl Iterator<Item = Row<'_>> {
    text.lines().filter(|line| line.to_lowercase().starts_with("| `agl")).map(|line| {
        let cells: Vec<_> = line.split('|').map(str::trim).collect();
        let ["", name, aglow, _, tests, ""] = cells[..] else { panic!("not four cells: {line}") };
        let tests = tests.split('`').skip(1).step_by(2).collect();
        Row { name: name.trim_matches('`'), left_out: aglow == "Left out", tests }
    })
}

fn rust_under(folder: &Path) -> String {
    let text = |path: &Path| match path.extension() {
        _ if path.is_dir() => rust_under(path),
        Some(extension) if extension == "rs" => read_to_string(path).unwrap(),
        _ => String::new(),
    };
    folder.read_dir().unwrap().map(|entry| text(&entry.unwrap().path())).collect()
}

/// The tests that run by default.
fn tests_in(code: &str) -> BTreeSet<&str> {
    let tests = code.split("#[test]\n").skip(1).filter_map(|rest| rest.split_once("fn "));
    let running = tests.filter(|(attributes, _)| !attributes.contains("#[ignore"));
    running.filter_map(|(_, rest)| rest.split('(').next()).collect()
}

/// The supported rows that name no test, or one that is not in `code`.
fn untested<'a>(page: &'a str, code: &str) -> Vec<&'a str> {
    let known = tests_in(code);
    let is_tested =
        |row: &Row| !row.tests.is_empty() && row.tests.iter().all(|test| known.contains(test));
    rows(page).filter(|row| !row.left_out && !is_tested(row)).map(|row| row.name).collect()
}

#[test]
fn every_supported_row_names_tests_that_exist() {
    let page = read_to_string(PAGE).unwrap();
    assert_eq!(untested(&page, &rust_under(CRATES.as_ref())), [""; 0]);
}

#[test]
fn a_row_without_a_real_test_is_caught() {
    let page = "| `aglGood` | `a` | | `runs` |\n\
                | `aglGone` | Left out | | |\n\
                | `aglBare` | `a` | | |\n\
                | `aglStale` | `a` | | `runs`, `missing` |\n\
                | `aglHelper` | `a` | | `helps` |\n\
                | `aglIdle` | `a` | | `rests` |";
    let code = "#[test]\nfn runs() {} fn helps() {} #[test]\n#[ignore]\nfn rests() {}";
    assert_eq!(untested(page, code), ["aglBare", "aglStale", "aglHelper", "aglIdle"]);
}

#[test]
fn every_name_of_agl_has_a_row() {
    let page = read_to_string(PAGE).unwrap();
    for (heading, count) in SECTIONS {
        let section = page.split("\n## ").find(|text| text.lines().next() == Some(heading));
        let names: BTreeSet<_> = rows(section.expect(heading)).map(|row| row.name).collect();
        assert_eq!(names.len(), count, "{heading}");
    }
}

#[test]
fn every_supported_name_finds_its_item_in_the_api_s_documentation() {
    let (page, code) = (read_to_string(PAGE).unwrap(), rust_under(CRATES.as_ref()));
    let has_alias = |row: &Row| code.contains(&format!("alias = \"{}\"", row.name));
    let wrong = rows(&page).filter(|row| row.left_out == has_alias(row));
    assert_eq!(wrong.map(|row| row.name).collect::<Vec<_>>(), [""; 0]);
}
