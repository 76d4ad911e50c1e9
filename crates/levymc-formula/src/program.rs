//! A postfix program, run on a stack of columns so that each step is one tight loop.

/// Rows evaluated at a time: few enough that the stack of a usual formula stays in the first-level cache.
const BLOCK: usize = 256;
/// Repeated multiplication loses about one rounding error per unit of the exponent, so it stops here.
const MAX_INTEGER_EXPONENT: f64 = 1024.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Abs,
    Exp,
    Log,
    Sqrt,
    /// The exponent is never zero.
    IntegerPower(i32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Compare(Comparison),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Constant(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
}

/// Built operands first; operations on constants are done as they are added.
#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    pub steps: Vec<Step>,
    height: usize,
    max_height: usize,
}

impl Program {
    pub(super) fn constant(&mut self, value: f64) {
        self.operand(Step::Constant(value));
    }

    pub(super) fn variable(&mut self, index: usize) {
        self.operand(Step::Variable(index));
    }

    fn operand(&mut self, step: Step) {
        self.steps.push(step);
        self.height += 1;
        self.max_height = self.max_height.max(self.height);
    }

    pub(super) fn unary(&mut self, operator: Unary) {
        match self.steps.last_mut() {
            Some(Step::Constant(value)) => operator.apply(std::slice::from_mut(value)),
            _ => self.steps.push(Step::Unary(operator)),
        }
    }

    pub(super) fn binary(&mut self, operator: Binary) {
        self.height -= 1;
        match self.steps.as_mut_slice() {
            &mut [.., Step::Constant(exponent)]
                if operator == Binary::Power && is_small_integer(exponent) =>
            {
                self.steps.pop();
                self.unary(Unary::IntegerPower(exponent as i32));
            }
            [.., Step::Constant(left), Step::Constant(right)] => {
                operator.apply(std::slice::from_mut(left), &[*right]);
                self.steps.pop();
            }
            _ => self.steps.push(Step::Binary(operator)),
        }
    }

    pub(super) fn uses(&self, variable: usize) -> bool {
        self.steps.contains(&Step::Variable(variable))
    }

    pub(super) fn run(&self, columns: &[&[f64]], out: &mut [f64]) {
        let mut stack = vec![0.0; self.max_height * out.len().min(BLOCK)];
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            let rows = out.len();
            let mut top = 0;
            for step in &self.steps {
                match *step {
                    Step::Constant(value) => {
                        stack[top..][..rows].fill(value);
                        top += rows;
                    }
                    Step::Variable(index) => {
                        stack[top..][..rows].copy_from_slice(&columns[index][block * BLOCK..][..rows]);
                        top += rows;
                    }
                    Step::Unary(operator) => operator.apply(&mut stack[top - rows..top]),
                    Step::Binary(operator) => {
                        let (left, right) = stack[top - 2 * rows..top].split_at_mut(rows);
                        operator.apply(left, right);
                        top -= rows;
                    }
                }
            }
            out.copy_from_slice(&stack[..rows]);
        }
    }
}

fn is_small_integer(exponent: f64) -> bool {
    exponent.fract() == 0.0 && (1.0..=MAX_INTEGER_EXPONENT).contains(&exponent.abs())
}

impl Unary {
    fn apply(self, values: &mut [f64]) {
        match self {
            Self::Negate => map(values, |x| -x),
            Self::Abs => map(values, f64::abs),
            Self::Exp => map(values, f64::exp),
            Self::Log => map(values, f64::ln),
            Self::Sqrt => map(values, f64::sqrt),
            Self::IntegerPower(2) => map(values, |x| x * x),
            Self::IntegerPower(n @ 0..) => map(values, |x| integer_power(x, n.unsigned_abs())),
            Self::IntegerPower(n) => map(values, |x| integer_power(x, n.unsigned_abs()).recip()),
        }
    }
}

impl Binary {
    fn apply(self, left: &mut [f64], right: &[f64]) {
        match self {
            Self::Add => combine(left, right, |a, b| a + b),
            Self::Subtract => combine(left, right, |a, b| a - b),
            Self::Multiply => combine(left, right, |a, b| a * b),
            Self::Divide => combine(left, right, |a, b| a / b),
            Self::Power => combine_keeping_nan(left, right, f64::powf),
            Self::Min => combine_keeping_nan(left, right, |a, b| if a < b { a } else { b }),
            Self::Max => combine_keeping_nan(left, right, |a, b| if a > b { a } else { b }),
            Self::Compare(Comparison::Less) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a < b && !is_tie(a, b)))
            }
            Self::Compare(Comparison::AtMost) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a <= b || is_tie(a, b)))
            }
            Self::Compare(Comparison::Greater) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a > b && !is_tie(a, b)))
            }
            Self::Compare(Comparison::AtLeast) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a >= b || is_tie(a, b)))
            }
            Self::Compare(Comparison::Equal) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a == b || is_tie(a, b)))
            }
            Self::Compare(Comparison::Unequal) => {
                combine_keeping_nan(left, right, |a, b| f64::from(a != b && !is_tie(a, b)))
            }
        }
    }
}

/// Whether only rounding parts two numbers, as it does 0.8 and the sum of eight jumps of 0.1.
fn is_tie(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-12 * a.abs().min(b.abs())
}

fn map(values: &mut [f64], function: impl Fn(f64) -> f64) {
    for value in values {
        *value = function(*value);
    }
}

fn combine(left: &mut [f64], right: &[f64], function: impl Fn(f64, f64) -> f64) {
    for (a, &b) in left.iter_mut().zip(right) {
        *a = function(*a, b);
    }
}

/// For operations that would turn an undefined payoff into a plausible number, as `NaN^0 = 1` does.
fn combine_keeping_nan(left: &mut [f64], right: &[f64], function: impl Fn(f64, f64) -> f64) {
    combine(left, right, |a, b| if a.is_nan() | b.is_nan() { f64::NAN } else { function(a, b) });
}

/// Square and multiply. Unlike `f64::powi`, it rounds the same way in every build.
fn integer_power(mut base: f64, mut exponent: u32) -> f64 {
    let mut power = 1.0;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power *= base;
        }
        base *= base;
        exponent >>= 1;
    }
    power
}
