//! The crowd is batched.

use aglow_testkit::Driver;

use crate::run::Run;

#[test]
fn twenty_thousand_entities_take_at_most_64_vulkan_draws() {
    for driver in Driver::available() {
        let run = Run::new("crowd --count 20000 --frames 2 --size 160x100 --stats").on(driver);
        let ended = run.headless().clean();
        let count = |name| ended.stat(name).parse::<u32>().unwrap();
        assert_eq!(count("draws"), 20_000);
        assert!((1..=64).contains(&count("Vulkan draws")), "{}", ended.stdout);
    }
}
