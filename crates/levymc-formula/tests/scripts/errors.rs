//! What a contract that does not compile is told.

use crate::{INPUTS, compile};
use levymc_formula::*;

fn message(source: &str) -> String {
    compile(&[source]).expect_err(source).message
}

#[test]
fn a_message_shows_the_line_and_the_place() {
    let error = compile(&["pay 1", "a = 1\r\n\r\n\tpay 2 × alvie # \u{1b}[0m\u{202e}\r\npay a"]).unwrap_err();
    assert_eq!(error.event, Some(1));
    assert_eq!(
        Vec::from_iter(error.message.lines()),
        [
            "line 3, column 10: `alvie` is read before it is set; did you mean `alive`? If not, give it a \
             starting value in `state`, or assign it in a statement that runs earlier",
            "     pay 2 × alvie # \\u001b[0m\\u202e",
            "             ^",
        ]
    );
}

#[test]
fn a_message_names_the_place_and_the_cause() {
    for (source, line, column, cause) in [
        ("", 1, 1, "the script is empty"),
        (" ;\n# pay 1", 1, 1, "the script is empty"),
        ("a = 1", 1, 6, "never pays"),
        ("S = 1", 1, 1, "`S` is an input"),
        ("max = 1", 1, 1, "`max` is a function"),
        ("if = 1", 1, 1, "`if` is a function"),
        ("or = 1", 1, 1, "reserved word"),
        ("pay = 1", 1, 1, "`pay` cannot be set"),
        ("pay", 1, 4, "value is expected"),
        ("a =\n1", 1, 4, "value is expected"),
        ("total = total + s", 1, 9, "read before it is set; give it a starting value in `state`"),
        ("a1 = 1; pay a2; a2 = 1", 1, 13, "read before it is set; give it"),
        ("pay spot", 1, 5, "The inputs are: t, s, s_min"),
        ("pay s_mn", 1, 5, "did you mean `s_min`"),
        ("pay mx(s, 1)", 1, 5, "did you mean `max`"),
        ("alive == 0", 1, 7, "a single `=`"),
        ("pay s = 100", 1, 7, "=="),
        ("pay if(s = 100, 1, 0)", 1, 10, "=="),
        ("pay if(alive = 1, 1, 0)", 1, 14, "=="),
        ("pay s => 100", 1, 7, ">="),
        ("alive += 1", 1, 7, "`alive = alive + ...`"),
        ("pay s > 1 and t < 2", 1, 11, "multiply the comparisons"),
        ("pay (s > 1) OR (t < 2)", 1, 13, "max(a < b, c < d)"),
        ("pay and(s, t)", 1, 5, "no `and`"),
        ("pay not alive", 1, 5, "no `not`"),
        ("if s > 1 then pay 1", 1, 1, "`pay if(condition, a, 0)`"),
        ("pay if s > 1 then 1 else 0", 1, 5, "if(condition, a, b)"),
        ("pay if (s > 1) then 1", 1, 5, "if(condition, a, b)"),
        ("pay 1 if s > 1 else 0", 1, 7, "if(condition, a, b)"),
        ("pay s > 1 ? 1 : 0", 1, 11, "if(condition, a, b)"),
        ("pay if(s, 1)", 1, 5, "three arguments"),
        ("pay if(s, 1, 2, 3)", 1, 5, "three arguments"),
        ("pay 1\nexercise max(s - 1, 0)", 2, 1, "early exercise is not supported"),
        ("max(s - 100, 0)", 1, 1, "`name = formula` or `pay formula`"),
        ("pya s", 1, 1, "did you mean `pay`"),
        ("pay s\n  - 1", 2, 3, "end of the line before"),
        ("a = s +\npay a", 2, 1, "`pay` can only start a statement"),
        ("a = (s\npay a", 1, 5, "never closed"),
        ("a = (s\nb = a", 1, 5, "never closed"),
        ("pay max(s; 1)", 1, 8, "commas"),
        ("a = 1 b = 2", 1, 7, "`;` is missing"),
        ("// note", 1, 1, "starts with `#`"),
        ("pay \u{1b}", 1, 5, "`\\u{1b}` has no meaning"),
    ] {
        let message = message(source);
        assert!(message.starts_with(&format!("line {line}, column {column}: ")), "{source}: {message}");
        assert!(message.lines().next().unwrap().contains(cause), "{source}: {message}");
    }
}

#[test]
fn names_are_set_in_the_order_of_the_events() {
    assert!(compile(&["a = s", "pay a"]).is_ok());
    assert_eq!(compile(&["pay a", "a = s"]).unwrap_err().event, Some(0));
    assert!(compile(&[]).unwrap_err().message.contains("never pays"));
}

#[test]
fn a_fault_in_the_state_belongs_to_no_event() {
    for (name, value, cause) in [
        ("", 0.0, "not a valid name"),
        ("2a", 0.0, "not a valid name"),
        ("a\u{7} b", 0.0, "`a\\u{7} b` is not a valid name"),
        ("T", 0.0, "is an input"),
        ("exp", 0.0, "is a function"),
        ("Pay", 0.0, "reserved"),
        ("exercise", 0.0, "reserved"),
        ("ALIVE", 0.0, "given twice"),
        ("a", f64::NAN, "finite"),
        ("a", f64::INFINITY, "finite"),
    ] {
        let error = Script::compile(&[("alive", 1.0), (name, value)], &["pay 1"], &INPUTS).unwrap_err();
        assert!(error.event.is_none() && error.message.contains(cause), "{error}");
    }
}

/// Checks that the contract of size `limit` compiles, and that the next one is refused for its size.
fn assert_limit(limit: usize, events: impl Fn(usize) -> Vec<String>) {
    let compile_at = |size| compile(&Vec::from_iter(events(size).iter().map(String::as_str)));
    compile_at(limit).unwrap();
    let message = compile_at(limit + 1).unwrap_err().message;
    assert!(message.lines().next().unwrap().contains(&format!(" {limit}")), "{message}");
}

#[test]
fn limits_are_exact_and_need_little_stack() {
    let padded = |length: usize| format!("pay 1#{}", "é".repeat(length - 6));
    let check = move || {
        assert_limit(MAX_LENGTH, |length| vec![padded(length)]);
        assert_limit(MAX_CONTRACT_LENGTH, |length| {
            let mut events = vec![padded(1000); MAX_CONTRACT_LENGTH / 1000 - 1];
            events.push(padded(length - 1000 * events.len()));
            events
        });
        assert_limit(MAX_EVENTS, |count| vec!["pay 1".into(); count]);
        // The state has one name already.
        assert_limit(MAX_NAMES, |count| (1..count).map(|index| format!("a{index} = 1; pay 1")).collect());
        assert_limit(MAX_NAME_LENGTH, |length| vec![format!("{} = 1; pay 1", "a".repeat(length))]);
        assert_limit(MAX_NESTING, |depth| {
            vec![format!("pay {}s{}", "if(s,t,".repeat(depth), ")".repeat(depth))]
        });
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(check).unwrap().join().unwrap();
}
