//! The parts of a program at which it may bend, swing or step.

use crate::{
    operators::{Binary, Unary},
    program::{Program, Step},
};

/// Each margin may be nearly as long as the program.
const MOST_MARGINS: usize = 32;

/// Those that read one variable alone, each once: the comparisons and waves, and the outermost of the rest that are no sum or product. One further in may
/// have a pole that the formula never meets. For the same reason, a part is NaN where its branch is not taken.
pub(crate) fn shaping(program: &Program, variable: usize) -> Vec<Program> {
    let (all, starts) = (&program.steps, starts(program));
    let is_alone = |end: usize| {
        let steps = &all[starts[end]..=end];
        let reads_another = |step: &Step| matches!(step, Step::Variable(other) if *other != variable);
        !steps.iter().any(reads_another) && steps.contains(&Step::Variable(variable))
    };
    let (mut parts, mut outer_start) = (Vec::<Program>::new(), usize::MAX);
    for end in (0..all.len()).rev().filter(|&end| is_alone(end)) {
        let (own, is_outer) = (&all[starts[end]..=end], end < outer_start);
        let mut steps = match own {
            [.., Step::Binary(Binary::Compare(_)) | Step::Unary(Unary::Sin | Unary::Cos)] => own.to_vec(),
            _ if is_outer && all.get(end + 1) == Some(&Step::Binary(Binary::Divide)) => {
                [own, &[Step::Unary(Unary::IntegerPower(-1))]].concat()
            }
            [_]
            | [
                ..,
                Step::Unary(Unary::Negate) | Step::Binary(Binary::Add | Binary::Subtract | Binary::Multiply),
            ]
            | [.., Step::Constant(_), Step::Binary(Binary::Divide)] => continue,
            _ if is_outer => own.to_vec(),
            _ => continue,
        };
        outer_start = outer_start.min(starts[end]);
        for choice in (end + 1..all.len()).filter(|&choice| all[choice] == Step::Select) {
            let otherwise = starts[choice - 1];
            let then = starts[otherwise - 1];
            if then <= end && is_alone(then - 1) {
                let mut branches = [&steps[..], &[Step::Constant(f64::NAN)]];
                branches.rotate_left(usize::from(end >= otherwise));
                steps = [&all[starts[choice]..then], branches[0], branches[1], &[Step::Select]].concat();
            }
        }
        if parts.iter().all(|part| part.steps != steps) {
            parts.push(Program { steps });
        }
    }
    parts
}

/// What passes 0 wherever it bends or steps: the differences that it compares, and what it takes the size of.
pub(crate) fn margins(program: &Program) -> Vec<Program> {
    let (all, starts) = (&program.steps, starts(program));
    let margin = |end: usize| match all[end] {
        Step::Binary(Binary::Compare(_) | Binary::Min | Binary::Max) => {
            Some([&all[starts[end]..end], &[Step::Binary(Binary::Subtract)]].concat())
        }
        Step::Unary(Unary::Abs) => Some(all[starts[end]..end].to_vec()),
        _ => None,
    };
    (0..all.len()).filter_map(margin).take(MOST_MARGINS).map(|steps| Program { steps }).collect()
}

/// Whether it does nothing to these variables but add and multiply them.
pub(crate) fn is_polynomial(program: &Program, is_among: impl Fn(usize) -> bool) -> bool {
    let (all, starts) = (&program.steps, starts(program));
    let reads_one = |end: usize| {
        all[starts[end]..=end].iter().any(|step| matches!(step, Step::Variable(read) if is_among(*read)))
    };
    (0..all.len()).all(|end| match all[end] {
        Step::Variable(_)
        | Step::Unary(Unary::Negate | Unary::IntegerPower(1..))
        | Step::Binary(Binary::Add | Binary::Subtract | Binary::Multiply) => true,
        Step::Binary(Binary::Divide) => !reads_one(end - 1),
        _ => !reads_one(end),
    })
}

/// For each step, the first of those that make its value.
fn starts(program: &Program) -> Vec<usize> {
    let mut stack = Vec::new();
    let start = |(place, step): (usize, &Step)| {
        let operands = match step {
            Step::Constant(_) | Step::Variable(_) => 0,
            Step::Unary(_) => 1,
            Step::Binary(_) => 2,
            Step::Select => 3,
        };
        let start = stack.drain(stack.len() - operands..).next().unwrap_or(place);
        stack.push(start);
        start
    };
    program.steps.iter().enumerate().map(start).collect()
}
