//! Summaries of a path's values at dates.

use super::{Corridor, Stat, layout::Column};
use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{Lanes, math};

/// The costs of one date in a summary, in one that takes its exponential, and in a barrier's shift.
pub(super) const DATE_COST: f64 = 0.12;
pub(super) const EXP_DATE_COST: f64 = 0.4;
pub(super) const TOUCH_DATE_COST: f64 = 0.1;

#[simd]
pub(super) fn summarise<S: Simd>(
    simd: S,
    column: Column,
    horizon: f64,
    values: std::slice::Chunks<Lanes>,
    dates: &[usize],
    shifts: &[Lanes],
    out: &mut [Lanes],
) {
    let (zero, count) = (f64x8::splat(simd, 0.0), dates.len() as f64);
    for (block, (out, values)) in out.iter_mut().zip(values).enumerate() {
        let (mut result, mut highest) = (zero, zero);
        // A macro, since a closure would not inherit the instruction set.
        macro_rules! each {
            (|$date:pat_param, $x:ident| $body:expr) => {
                for ($date, &knot) in dates.iter().enumerate() {
                    let $x = values[knot].load(simd);
                    $body;
                }
            };
        }
        match column {
            Column::Stat { stat: Stat::Supremum, .. } => each!(|_date, x| result = result.max(x)),
            Column::Stat { stat: Stat::Infimum, .. } => each!(|_date, x| result = result.min(x)),
            Column::Stat { stat: Stat::Integral, .. } => {
                each!(|_date, x| result = x.mul_add(horizon / count, result))
            }
            Column::Stat { stat: Stat::MeanExp, .. } => {
                each!(|_date, x| result = math::exp(x).mul_add(1.0 / count, result))
            }
            Column::Stat { stat: Stat::Drawdown, .. } => {
                each!(|_date, x| (highest, result) = (highest.max(x), result.max(highest - x)))
            }
            Column::Stat { stat: Stat::Survival, barriers: Corridor { lower, upper }, .. } => {
                result += 1.0;
                each!(|_date, x| result = (x.simd_lt(lower) | x.simd_gt(upper)).select(zero, result));
            }
            Column::Touch { barrier, .. } => {
                let sign = barrier.touched_by.sign();
                result += f64::INFINITY;
                each!(|date, x| result = result.min((barrier.level - x) * (sign * count / (date + 1) as f64)));
                result = result.mul_add(sign, shifts[block].load(simd));
            }
            Column::End | Column::Exp(_) => {}
        }
        out.store(result);
    }
}
