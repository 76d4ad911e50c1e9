//! The parts of a program that read one variable alone.

use crate::{
    operators::{Binary, Unary},
    program::{Program, Step},
};

/// Each once. Sums, products and choices are left out, since they have no shape that their operands lack.
pub(crate) fn shaping(program: &Program, variable: usize) -> Vec<Program> {
    let (mut starts, mut parts) = (Vec::new(), Vec::<Program>::new());
    for (end, step) in program.steps.iter().enumerate() {
        let (operands, shapes) = match step {
            Step::Constant(_) | Step::Variable(_) => (0, false),
            Step::Unary(operator) => (1, *operator != Unary::Negate),
            Step::Binary(operator) => {
                (2, !matches!(operator, Binary::Add | Binary::Subtract | Binary::Multiply))
            }
            Step::Select => (3, false),
        };
        let start = starts.drain(starts.len() - operands..).next().unwrap_or(end);
        starts.push(start);
        let steps = &program.steps[start..=end];
        let reads_another = |step: &Step| matches!(step, Step::Variable(other) if *other != variable);
        if shapes
            && steps.contains(&Step::Variable(variable))
            && !steps.iter().any(reads_another)
            && parts.iter().all(|part| part.steps != steps)
        {
            parts.push(Program { steps: steps.to_vec() });
        }
    }
    parts
}
