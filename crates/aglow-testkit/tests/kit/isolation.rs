use std::env::var;
use std::time::Duration;

use aglow_testkit::{Driver, Isolation, isolated, on_each_driver_isolated};

use super::panic_message;

#[test]
fn each_body_gets_its_own_process_and_variables() {
    for value in ["one", "two"] {
        isolated(
            || Isolation::new().env("KIT_VALUE", value),
            || {
                assert_eq!(var("KIT_VALUE").unwrap(), value);
                assert!(var("DISPLAY").is_err());
            },
        );
    }
    assert!(var("KIT_VALUE").is_err());
}

#[test]
#[should_panic(expected = "words from the child")]
fn a_failure_shows_the_output() {
    isolated(Isolation::new, || panic!("words from the child"));
}

#[test]
#[should_panic(expected = "did not run its body")]
fn a_body_that_leaves_early_fails() {
    isolated(Isolation::new, || std::process::exit(0));
}

#[test]
#[should_panic(expected = "cannot be nested")]
fn a_nested_body_is_not_skipped_in_silence() {
    isolated(Isolation::new, || isolated(Isolation::new, || {}));
}

#[test]
fn a_child_that_finds_no_test_fails() {
    let thread = std::thread::Builder::new().name("no such test".into());
    let message = thread.spawn(|| panic_message(|| isolated(Isolation::new, || {})));
    assert!(message.unwrap().join().unwrap().contains("did not run its body"));
}

#[test]
#[should_panic(expected = "ran past its limit")]
fn a_hang_is_cut_short() {
    isolated(
        || Isolation::new().time_limit(Duration::from_millis(200)),
        || loop {
            std::thread::park();
        },
    );
}

#[test]
fn each_driver_is_shown_alone() {
    let mut children = 0;
    let setup = || {
        children += 1;
        Isolation::new()
    };
    on_each_driver_isolated(setup, |driver| {
        let manifest = std::fs::read_to_string(var("VK_ICD_FILENAMES").unwrap()).unwrap();
        let library = if driver == Driver::Lavapipe { "vulkan_lvp" } else { "vk_swiftshader" };
        assert!(manifest.contains(library), "{manifest}");
    });
    assert_eq!(children, Driver::available().len());
    let list = Driver::icd_list();
    assert_eq!(std::env::split_paths(&list).filter(|path| path.is_file()).count(), children);
}

#[test]
fn only_an_announced_driver_is_left_out() {
    isolated(
        || Isolation::new().env("AGLOW_TEST_LEFT_OUT", "lavapipe,weston,swiftshader"),
        || assert_eq!(Driver::available(), []),
    );
}

#[test]
#[should_panic(expected = "apt-get install xvfb")]
fn a_missing_program_names_its_package() {
    isolated(|| Isolation::new().env("PATH", "/nowhere"), || drop(aglow_testkit::XServer::start()));
}
