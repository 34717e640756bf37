//! The order of the machines, which only a test inside the crate can change.

use std::cell::Cell;
use std::io::Cursor;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::capture::{Input, Trace};
use crate::engine::AnyMachine;
use crate::synth::{Flow, Synth};

thread_local! {
    static SEED: Cell<Option<u64>> = const { Cell::new(None) };
}

/// With a seed, also the machines that the call was thought not to need.
pub fn in_test_order(mut machines: Vec<AnyMachine<'_>>) -> Vec<AnyMachine<'_>> {
    if let Some(seed) = SEED.get() {
        machines = procedure::machines();
        machines.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    }
    machines
}

fn reports(capture: &[u8], seed: Option<u64>) -> String {
    SEED.set(seed);
    let checker = Checker::new(Profile::default()).keep_messages(true);
    let mut checker = checker.with_suite(crate::Suite::Ims).with_suite(crate::Suite::Ptt);
    let input = Input::new("synth", Cursor::new(capture.to_vec()));
    Trace::open(vec![input]).unwrap().read(&mut checker).unwrap();
    let outline = |call: CallReport| {
        let messages = call.messages.iter().map(|own| (&own.name, own.step, own.severity));
        format!("{} {:?}", serde_json::to_string(&call).unwrap(), Vec::from_iter(messages))
    };
    checker.finish().map(outline).collect()
}

#[test]
fn neither_the_order_of_the_machines_nor_those_left_out_change_a_report() {
    let mut seeds = 0..;
    for flow in Flow::all().filter(|flow| !flow.name().starts_with("long") && flow.name() != "mix")
    {
        let correct = Synth::new(flow.name()).unwrap();
        let faulty = flow.faults().map(|fault| correct.fault(fault.name()).unwrap());
        for synth in faulty.chain([correct]) {
            let capture = synth.write(Vec::new()).unwrap();
            let expected = reports(&capture, None);
            assert!(!expected.is_empty());
            for seed in seeds.by_ref().take(2) {
                assert_eq!(reports(&capture, Some(seed)), expected, "{synth:?}, order {seed}");
            }
        }
    }
}
