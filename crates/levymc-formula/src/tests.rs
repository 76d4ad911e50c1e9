use proptest::{prelude::*, test_runner::RngSeed};

use crate::*;

const VARIABLES: [&str; 3] = ["x", "y", "s_end"];

fn value_at(source: &str, x: f64, y: f64) -> f64 {
    let formula = Formula::parse(source, &VARIABLES).unwrap_or_else(|message| panic!("{message}"));
    let mut out = [0.0];
    formula.evaluate(&[&[x], &[y], &[100.0]], &mut out);
    out[0]
}

#[test]
fn polynomials_are_told_from_the_rest() {
    let in_y = |source| Formula::parse(source, &VARIABLES).unwrap().is_polynomial(|variable| variable == 1);
    for source in ["2", "-y", "3 * y * (1 - y / 4)", "y^3 - y", "(sin(x) - y) / exp(x)", "(x < 1) * y"] {
        assert!(in_y(source), "{source}");
    }
    for source in ["y < 0", "1 / y", "y^-2", "y^1.5", "abs(y)", "x * exp(-y)", "max(x, y)", "x / (1 + y * y)"]
    {
        assert!(!in_y(source), "{source}");
    }
}

fn message(source: &str) -> String {
    Formula::parse(source, &VARIABLES).unwrap_err()
}

#[test]
fn the_parts_in_one_variable_are_its_steps_its_waves_and_its_outer_bends() {
    for (source, at_two) in [
        ("2 * x - y * x / 3", vec![]),
        ("y / (1 + x^2 - 1)", vec![0.25]),
        ("y * (x > 1) + if(y, x < 0, x > 1)", vec![1.0, 0.0]),
        ("if(x < 3, y * x^2, x^3)", vec![-1.0, 4.0, 1.0]),
        ("y * (x^3 + sqrt(8 * x)) / 5", vec![4.0, 8.0]),
        ("y + min(1 / (x - 2), 7 * cos(x - 2))", vec![7.0, 1.0]),
    ] {
        let value = |part: &Formula| {
            let mut out = [0.0];
            part.evaluate(&[&[2.0]], &mut out);
            if out[0].is_nan() { -1.0 } else { out[0] }
        };
        let parts = Formula::parse(source, &VARIABLES).unwrap().parts_in(0);
        assert_eq!(Vec::from_iter(parts.iter().map(value)), at_two, "{source}");
    }
}

#[test]
fn formulas_read_as_in_mathematics() {
    for (source, expected) in [
        ("-x^2", -9.0),
        ("(-x)^3", -27.0),
        ("2^3^2", 512.0),
        ("y ** x ** y", 512.0),
        ("2^-1", 0.5),
        ("y^-2", 0.25),
        ("y^-y^2", 0.0625),
        ("y^-1*x", 1.5),
        ("x^0 + 4^0.5", 3.0),
        ("x - y - 1", 0.0),
        ("12 / x / y", 2.0),
        ("1 + x * -y", -5.0),
        ("--x - +y", 1.0),
        (".5 + 1.e1 + 25E-2", 10.75),
        ("min(x, y, 5) + max(1, y, x)", 5.0),
        ("abs(-x) + sqrt(s_end) + log(exp(0))", 13.0),
        ("MAX(S_END - 90,\n0)", 10.0),
        ("x + 1 > y * 2", 0.0),
        ("(x < 3) + 2*(x <= 3) + 4*(x > y) + 8*(y >= x) + 16*(x == 3) + 32*(x != 3)", 22.0),
        ("(x − y) × (x ≥ y)", 1.0),
    ] {
        assert_eq!(value_at(source, 3.0, 2.0), expected, "{source}");
    }
}

#[test]
fn nan_is_never_swallowed() {
    for operator in ["<", "<=", ">", ">=", "==", "!=", "^"] {
        assert!(value_at(&format!("x {operator} 0"), f64::NAN, 0.0).is_nan(), "{operator}");
        assert!(value_at(&format!("1 {operator} x"), f64::NAN, 0.0).is_nan(), "{operator}");
    }
    for source in ["min(x, 1)", "min(1, x)", "max(x, 1)", "max(1, x, 2)", "max(log(-1), 0)"] {
        assert!(value_at(source, f64::NAN, 0.0).is_nan(), "{source}");
    }
}

#[test]
fn exp_and_log_have_the_bits_of_std() {
    for x in (1..500).map(|step| f64::from(step) / 7.0) {
        assert_eq!([value_at("exp(x)", x, 0.0), value_at("log(x)", x, 0.0)], [x.exp(), x.ln()]);
    }
}

#[test]
fn a_batch_needs_only_the_columns_in_use() {
    let formula = Formula::parse("max(y - 300, 0) + y^3", &VARIABLES).unwrap();
    assert_eq!([0, 1, 2].map(|variable| formula.uses(variable)), [false, true, false]);
    for rows in [0, 8, 256, 257, 1024] {
        let column: Vec<f64> = (0..rows).map(f64::from).collect();
        let expected: Vec<f64> = column.iter().map(|y| (y - 300.0).max(0.0) + y * y * y).collect();
        let mut out = vec![f64::NAN; column.len()];
        formula.evaluate(&[&[], &column, &[]], &mut out);
        assert_eq!(out, expected);
    }
}

#[test]
fn a_message_points_at_the_place() {
    assert_eq!(
        message("2 × s_edn"),
        "unknown variable `s_edn`; did you mean `s_end`? The variables are: x, y, s_end\n    \
         2 × s_edn\n        ^"
    );
    let long = message(&format!("{0}?{0}", "x + ".repeat(500)));
    let [_, window, caret] = long.lines().collect::<Vec<_>>()[..] else { panic!("{long}") };
    assert!(window.len() < 120);
    assert_eq!(window.find('?'), caret.find('^'));
}

#[test]
fn a_message_names_the_cause() {
    for (source, cause) in [
        (" ", "empty"),
        ("x +", "ends where a value is expected"),
        ("x * / y", "expected before `/`"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("2x", "missing before `x`"),
        ("0 < x < 1", "cannot be chained"),
        ("x = 1", "=="),
        ("5% * x", "0.05"),
        ("0,5 * x", "decimal comma"),
        ("exp(0,5)", "decimal comma"),
        ("log(x, 2)", "one argument"),
        ("max(x)", "two or more"),
        ("sqrt x", "parentheses"),
        ("sqr(x)", "did you mean `sqrt`"),
        ("ln(x)", "did you mean `log`"),
        ("1.2.3", "not a number"),
        ("1e999", "too large"),
    ] {
        assert!(message(source).contains(cause), "{}", message(source));
    }
}

#[test]
fn limits_are_exact_and_long_chains_need_no_stack() {
    let check = || {
        let wrapped = |depth| format!("{}x{}", "max(0,".repeat(depth), ")".repeat(depth));
        assert_eq!(value_at(&wrapped(100), 3.0, 0.0), 3.0);
        for source in [wrapped(101), "(".repeat(10_000), "x^".repeat(5_000), "x^-".repeat(3_000)] {
            assert!(message(&source).contains("more than 100 deep"));
        }
        assert_eq!(value_at(&format!("{}x", "-".repeat(9_999)), 3.0, 0.0), -3.0);
        assert_eq!(value_at(&format!("{}x", "x+".repeat(4_999)), 3.0, 0.0), 15_000.0);
        assert!(message(&"1".repeat(10_001)).contains("limit is 10000"));
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(check).unwrap().join().unwrap();
}

/// A formula, and its value at x = 3, y = -0.5.
fn formula_with_value() -> impl Strategy<Value = (String, f64)> {
    let leaves = vec![("x", 3.0), ("y", -0.5), ("2", 2.0), ("0.1", 0.1)];
    let leaf = prop::sample::select(leaves).prop_map(|(text, value)| (text.to_owned(), value));
    leaf.prop_recursive(5, 32, 2, |inner| {
        (inner.clone(), inner, 0..5).prop_map(|((a, u), (b, v), form)| match form {
            0 => (format!("({a} + {b})"), u + v),
            1 => (format!("({a} - {b} * {a})"), u - v * u),
            2 => (format!("(-{a}^2 * {b})"), -(u * u) * v),
            3 => (format!("max({a}, {b})"), f64::max(u, v)),
            _ => (format!("({a} < {b})"), f64::from(u < v)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4096,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_text_panics(source in r"(x|y|2|0\.5|e|min\(|log\(|\*\*|<=|[-+*/^(),<. \n]|\PC){0,12}") {
        match Formula::parse(&source, &VARIABLES) {
            Ok(formula) => formula.evaluate(&[&[1.0; 8], &[f64::NAN; 8], &[0.0; 8]], &mut [0.0; 8]),
            Err(message) => prop_assert!(message.ends_with('^')),
        }
    }

    #[test]
    fn programs_agree_with_direct_arithmetic((source, expected) in formula_with_value()) {
        prop_assert_eq!(value_at(&source, 3.0, -0.5), expected);
    }
}
