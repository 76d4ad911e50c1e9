//! Scripts whose payments can be worked out on paper.

use crate::compile;
use levy_kernels::Lanes;
use levymc_formula::{Formula, Registers};

/// What one run pays at t = 2 and s = 100.
fn paid(source: &str) -> f64 {
    let script = compile(&[source]).unwrap_or_else(|error| panic!("{error}"));
    let mut registers = Registers::default();
    let mut machine = script.start(1, &mut registers);
    machine.input(0).fill(Lanes::splat(2.0));
    machine.input(1).fill(Lanes::splat(100.0));
    machine.run(0, 1.0);
    machine.paid()[0].0[0]
}

#[test]
fn an_autocallable_pays_once_and_starts_afresh() {
    let call = "called = alive * (s >= 100)\npay called * (100 + 8 * t)\nalive = alive - called\n";
    let script = compile(&[call, "pay alive * if(s_min < 60, min(s, 100), 100)"]).unwrap();
    let first = Lanes([100.0, 90.0, 90.0, 90.0, 120.0, 50.0, 99.0, 70.0]);
    let second = Lanes([130.0, 101.0, 80.0, 80.0, 40.0, 110.0, 55.0, 99.0]);
    let lowest = Lanes([95.0, 85.0, 70.0, 59.0, 40.0, 50.0, 55.0, 60.0]);
    let expected = Lanes([54.0, 29.0, 25.0, 20.0, 54.0, 29.0, 13.75, 25.0]);
    let mut registers = Registers::default();
    for blocks in [3, 0, 1, 64, 5] {
        let mut machine = script.start(blocks, &mut registers);
        for (t, s, discount) in [(1.0, first, 0.5), (2.0, second, 0.25)] {
            machine.input(0).fill(Lanes::splat(t));
            machine.input(1).fill(s);
            machine.run(0, discount);
        }
        machine.input(2).fill(lowest);
        machine.run(1, 0.25);
        assert_eq!(machine.paid(), vec![expected; blocks]);
    }
}

#[test]
fn statements_end_and_continue_where_they_should() {
    for (source, expected) in [
        ("pay 1; pay 2;; pay s;", 103.0),
        ("\r\n a = 3 # pay 7; é\r\n\r\npay a\r\n", 3.0),
        ("pay 1 # comment\rpay 2", 3.0),
        ("pay s - # comment\n\n  t", 98.0),
        ("pay max(t\n, s\n - 1 # )\n)\npay 1", 100.0),
        ("Total = S; TOTAL = total + Alive; PAY tOtal", 101.0),
        ("pay(s) - 1; pay -t", 97.0),
        ("a = s; b = a; a = t; pay b - a", 98.0),
        ("a = 3; a = (a + 1) * (a - 1) - a; pay a", 5.0),
        ("a = s + 1; b = 5; pay a * b", 505.0),
        ("payment = 1; iffy = 2; pay payment + iffy", 3.0),
    ] {
        assert_eq!(paid(source), expected, "{source}");
    }
}

#[test]
fn if_ignores_the_branch_not_taken() {
    let formula = Formula::parse("if(x, 1 / x, 7) + IF(x > 0, 0, 0 * log(1 - x))", &["x"]).unwrap();
    let mut out = [0.0; 6];
    formula.evaluate(&[&[2.0, -4.0, 0.0, -0.0, f64::INFINITY, f64::NAN]], &mut out);
    assert_eq!(out[..5], [0.5, -0.25, 7.0, 7.0, 0.0]);
    assert!(out[5].is_nan());
    assert!(paid("pay if(log(-s), 1, 1)").is_nan());
}

#[test]
fn each_event_knows_its_inputs_and_its_cost() {
    let script =
        compile(&["alive = alive + s", "alive = alive + (2 * 3 - 1)", "pay exp(t) * s_min"]).unwrap();
    let reads = |event| [0, 1, 2].map(|input| script.reads(event, input));
    assert_eq!([0, 1, 2].map(reads), [[false, true, false], [false; 3], [true, false, true]]);
    // One instruction each: nothing is copied, and constants are worked out beforehand.
    assert_eq!([script.cost(0), script.cost(1)], [0.1, 0.1]);
    assert!(script.cost(2) > 0.5);
}

#[test]
fn a_script_can_be_shared_between_threads() {
    fn shared(_: impl Clone + std::fmt::Debug + Send + Sync) {}
    shared(compile(&["pay 1"]).unwrap());
}
