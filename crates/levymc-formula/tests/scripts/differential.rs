//! Random contracts, on every instruction set, against an interpreter that walks a tree for each path.

use crate::{INPUTS, elementary, seeded};
use levy_kernels::{LANES, Lanes, with_simd_level};
use levymc_formula::{Registers, Script};
use proptest::{collection::vec, prelude::*, sample::select};

/// The inputs, and then the state.
const NAMES: [&str; 6] = [INPUTS[0], INPUTS[1], INPUTS[2], "a", "b", "c"];
const STATE: [(&str, f64); 3] = [("a", 1.0), ("b", -0.5), ("c", 0.0)];
const BLOCKS: usize = 3;
/// With ties, both zeros, and arguments at which exp overflows and underflows.
const EDGES: &[f64] = &[
    0.0,
    -0.0,
    1.0,
    0.3,
    0.1 + 0.2,
    1.0 + 1e-11,
    720.0,
    -720.0,
    1e-310,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
];

#[derive(Clone, Debug)]
enum Tree {
    Number(f64),
    Name(usize),
    Call(&'static str, Vec<Tree>),
    Infix(&'static str, Vec<Tree>),
}

#[derive(Clone, Debug)]
struct Statement {
    /// `None` for a payment.
    target: Option<usize>,
    value: Tree,
}

impl Tree {
    fn text(&self) -> String {
        let texts = |trees: &[Self]| Vec::from_iter(trees.iter().map(Self::text));
        match self {
            Self::Number(value) => value.to_string(),
            Self::Name(index) => NAMES[*index].into(),
            Self::Call("square", base) => format!("({}^2)", base[0].text()),
            Self::Call("inverse cube", base) => format!("({}^-3)", base[0].text()),
            // An exponent that reads an input is never a constant, and so never a repeated multiplication.
            Self::Call("power", base) => format!("({}^s)", base[0].text()),
            Self::Call(function, arguments) => format!("({function}({}))", texts(arguments).join(",\n")),
            Self::Infix(operator, operands) => format!("({})", texts(operands).join(operator)),
        }
    }

    fn value(&self, names: &[f64]) -> f64 {
        let (operator, operands) = match self {
            Self::Number(value) => return *value,
            Self::Name(index) => return names[*index],
            Self::Call(operator, operands) | Self::Infix(operator, operands) => (*operator, operands),
        };
        let a = operands[0].value(names);
        let b = match operator {
            _ if a.is_nan() => return a,
            "if" => return operands[if a != 0.0 { 1 } else { 2 }].value(names),
            "power" => names[1],
            _ => operands.get(1).map_or(0.0, |operand| operand.value(names)),
        };
        let equal = a == b || (a - b).abs() < 1e-12 * a.abs().min(b.abs());
        match operator {
            _ if b.is_nan() => b,
            "-" if operands.len() == 1 => -a,
            "abs" => a.abs(),
            // These two may differ from `std` in the last bit, which a comparison could magnify.
            "exp" => elementary::apply(&elementary::EXP, a),
            "log" => elementary::apply(&elementary::LOG, a),
            "sqrt" => a.sqrt(),
            "square" => a * a,
            "inverse cube" => 1.0 / (a * a * a),
            "power" => a.powf(b),
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "min" if a < b => a,
            "max" if a > b => a,
            "min" | "max" => b,
            "<" => f64::from(a < b && !equal),
            ">" => f64::from(a > b && !equal),
            "<=" => f64::from(a < b || equal),
            ">=" => f64::from(a > b || equal),
            "==" => f64::from(equal),
            "!=" => f64::from(!equal),
            _ => unreachable!("{operator}"),
        }
    }
}

impl Statement {
    fn text(&self) -> String {
        match self.target {
            Some(name) => format!("{} = {}\n", NAMES[name], self.value.text()),
            None => format!("pay {};", self.value.text()),
        }
    }
}

fn tree() -> impl Strategy<Value = Tree> {
    let leaf = prop_oneof![
        1 => select(&[0.0, 0.3, 1.0, 2.0][..]).prop_map(Tree::Number),
        3 => (0..NAMES.len()).prop_map(Tree::Name),
    ];
    leaf.prop_recursive(3, 16, 2, |inner| {
        let call = |functions: &'static [&'static str], count: usize| {
            (select(functions), vec(inner.clone(), count)).prop_map(|(name, arguments)| Tree::Call(name, arguments))
        };
        let operators = select(&["+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!="][..]);
        prop_oneof![
            2 => call(&["-", "abs", "exp", "log", "sqrt", "square", "inverse cube", "power"], 1),
            1 => call(&["min", "max"], 2),
            1 => call(&["if"], 3),
            4 => (operators, vec(inner.clone(), 2)).prop_map(|(operator, operands)| Tree::Infix(operator, operands)),
        ]
    })
}

fn statement() -> impl Strategy<Value = Statement> {
    (prop::option::weighted(0.7, INPUTS.len()..NAMES.len()), tree())
        .prop_map(|(target, value)| Statement { target, value })
}

/// What one path has been paid after each event.
fn interpret(events: &[Vec<Statement>], inputs: &[f64]) -> Vec<f64> {
    let mut names = [inputs, &STATE.map(|(_, value)| value)].concat();
    let (mut paid, mut results) = (0.0, Vec::new());
    for (event, statements) in events.iter().enumerate() {
        for statement in statements {
            match statement.target {
                Some(name) => names[name] = statement.value.value(&names),
                None => paid += discount(event) * statement.value.value(&names),
            }
        }
        results.push(paid);
    }
    results
}

fn discount(event: usize) -> f64 {
    0.9 - 0.1 * event as f64
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn the_machine_gives_the_bits_of_the_interpreter(
        mut events in vec(vec(statement(), 1..4), 1..4),
        paths in vec(vec(prop_oneof![select(EDGES), -2.0..4.0], INPUTS.len()), BLOCKS * LANES),
    ) {
        for name in INPUTS.len()..NAMES.len() {
            events.push(vec![Statement { target: None, value: Tree::Name(name) }]);
        }
        let sources: Vec<String> = events.iter().map(|event| event.iter().map(Statement::text).collect()).collect();
        let script = Script::compile(&STATE, &Vec::from_iter(sources.iter().map(String::as_str)), &INPUTS).unwrap();
        let expected = Vec::from_iter(paths.iter().map(|inputs| interpret(&events, inputs)));
        let mut registers = Registers::default();
        with_simd_level(|level| {
            let mut machine = script.start(BLOCKS, &mut registers);
            for event in 0..events.len() {
                for input in 0..INPUTS.len() {
                    // An input that the event claims not to read must not matter.
                    for (lane, path) in Lanes::flat_mut(machine.input(input)).iter_mut().zip(&paths) {
                        *lane = if script.reads(event, input) { path[input] } else { 77.0 };
                    }
                }
                machine.run(event, discount(event));
                for (got, path) in Lanes::flat(machine.paid()).iter().zip(&expected) {
                    let want = path[event];
                    let same = got.to_bits() == want.to_bits() || got.is_nan() && want.is_nan();
                    assert!(same, "{level}: {got} for {want} after event {event} of {sources:?}");
                }
            }
        });
    }
}
