//! Seeded random calls, legal and illegal, on several contexts and threads.
//!
//! Any call may be refused, but none may panic, hang, leak, upset the validation layer, or fail in
//! a way that is not the caller's fault. Each thread also has a texture and a buffer of its own,
//! which must hold what a plain array says, whatever the others do to the share group.

mod calls;
mod witness;

use std::collections::BTreeMap;
use std::sync::Arc;

use aglow::*;
use aglow_testkit::{Driver, Isolation, Requirement, TestWindow, WindowOptions, XClient};
use aglow_testkit::{isolated, with_library};
use fastrand::Rng;
use parking_lot::Mutex;

use self::calls::{Actor, CALLS, Commons};
use self::witness::Witness;
use crate::gallery::{Gallery, SIZE};
use crate::stage::{few, x_server};

const THREADS: u64 = 3;
const STEPS: usize = 500;

/// How often each call was taken, and how often refused.
type Tally = Mutex<BTreeMap<&'static str, [u32; 2]>>;

fn is_the_callers_fault(error: &Error) -> bool {
    use ErrorKind::*;
    match error.kind() {
        DeviceLost => error.to_string().contains("during a readback"),
        kind => {
            !matches!(kind, Driver | OutOfMemory | Timeout) && !error.to_string().contains("bug")
        }
    }
}

fn act(mut actor: Actor, tally: &Tally) {
    let mut witness = Witness::new(actor.context.new_shared().unwrap());
    let weighted: Vec<_> =
        CALLS.iter().flat_map(|call| std::iter::repeat_n(call, call.1)).collect();
    for step in 0..STEPS {
        let &(name, _, call) = weighted[actor.random.usize(..weighted.len())];
        let result = call(&mut actor);
        tally.lock().entry(name).or_default()[usize::from(result.is_err())] += 1;
        if let Err(error) = result {
            assert!(is_the_callers_fault(&error), "step {step}, {name}: {error:?}");
        }
        if step % 10 == 0 {
            witness.edit(&mut actor.random);
        }
        if step % 50 == 49 {
            witness.check();
        }
    }
}

fn run(library: &Library, seed: u64, tally: &Tally) {
    let requests = [
        FormatRequest::rgba().double_buffered().depth(16).stencil(8).aux(1).accum(16),
        FormatRequest::rgba().depth(16).samples(4),
        FormatRequest::rgba().double_buffered().stereo().backing_store(),
    ];
    let formats = requests.map(|request| library.choose_format(&request).unwrap());
    let mut windows = vec![Window::headless(library, (20, 20))];
    let mut natives = Vec::new();
    if !Requirement::Xvfb.is_left_out() {
        natives.push(Arc::new(TestWindow::open(XClient::from_env(), WindowOptions::new(24, 24))));
        windows.push(Window::new(library, natives[0].clone(), (24, 24)).unwrap());
    }
    let commons = Commons::new(formats.to_vec(), windows, natives);
    let mut root = Context::new(&formats[0]).unwrap();
    std::thread::scope(|scope| {
        for thread in 0..THREADS {
            // On odd seeds the last thread is a stranger, to whom the others' objects are foreign.
            let format = &formats[thread as usize];
            let context = match thread + 1 == THREADS && seed % 2 == 1 {
                true => Context::new(format),
                false => root.new_shared_with_format(format),
            };
            let actor =
                Actor::new(context.unwrap(), Rng::with_seed(seed * THREADS + thread), &commons);
            scope.spawn(|| act(actor, tally));
        }
    });
    drop(commons);
    let pbuffer = root.create_pbuffer(SIZE).unwrap();
    root.attach_pbuffer(&pbuffer).unwrap();
    Gallery::only(&mut root, few).unwrap().check(&mut root);
    assert_eq!(root.live_objects().len(), 1, "{:?}", root.live_objects());
}

/// Set `AGLOW_TEST_SEEDS` to a range such as `10..200` for a longer search.
fn check(options: LibraryOptions, seeds: std::ops::Range<u64>) {
    let given = std::env::var("AGLOW_TEST_SEEDS").ok().map(|text| {
        let (start, end) = text.split_once("..").expect("a range of seeds");
        start.parse().unwrap()..end.parse().unwrap()
    });
    let seeds = given.unwrap_or(seeds);
    let limit = std::time::Duration::from_secs(120 * (seeds.end - seeds.start));
    let surroundings = || {
        let isolation = Isolation::new().time_limit(limit);
        x_server().into_iter().fold(isolation, Isolation::x_server)
    };
    isolated(surroundings, || {
        let tally = Tally::default();
        for seed in seeds {
            eprintln!("seed {seed}");
            with_library(&options, |library| run(library, seed, &tally));
        }
        let tally = tally.into_inner();
        eprintln!("taken and refused: {tally:?}");
        let [taken, refused] =
            [0, 1].map(|side| tally.values().map(|both| both[side]).sum::<u32>());
        assert!(taken > refused && refused * 20 > taken);
        let idle: Vec<_> = tally.iter().filter(|(_, both)| both[0] == 0).collect();
        assert!(idle.len() < 4, "these never did anything: {idle:?}");
    });
}

#[test]
fn on_each_driver() {
    for driver in Driver::available() {
        check(driver.options(), 0..2);
    }
}

#[test]
fn moving_between_the_drivers() {
    check(Driver::options_for_all(), 2..4);
}

#[test]
fn moving_between_minimal_devices() {
    check(Driver::options_for_all().emulation(Emulation::Minimal), 4..6);
}
