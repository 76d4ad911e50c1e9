//! Asian options, and functions of the integral of X.

use super::shapes::{Quantity, option_table};
use crate::{
    dice::Dice,
    expression::{Expression, Variable},
    oracle::{Exact, Scene},
    payoff::{Payoff, Reach},
};
use serde_json::json;

pub(super) fn any(dice: &mut Dice, scene: &Scene, reach: Reach) -> Option<Payoff> {
    let dates = dice.dates();
    let average = Quantity {
        expression: Expression::from(Variable::Integral) / scene.horizon,
        law: scene.process()?.average(scene.horizon, dates),
    };
    let payoff = match dice.below(4) {
        _ if scene.market.is_some() => geometric_asian(dice, scene, reach, &average)?,
        power @ (0 | 1) => average.power(dice, reach, power)?,
        2 if reach == Reach::Near => integral(dice, scene, &average),
        _ => average.exponential(dice, reach)?,
    };
    Some(payoff.monitored(dates))
}

fn geometric_asian(dice: &mut Dice, scene: &Scene, reach: Reach, average: &Quantity) -> Option<Payoff> {
    let price = average.expression.clone().exp() * scene.market?.spot;
    average.option(dice, scene, reach, price, |side, strike| {
        let mut table = option_table("asian", side, strike);
        table["average"] = "geometric".into();
        table
    })
}

fn integral(dice: &mut Dice, scene: &Scene, average: &Quantity) -> Payoff {
    let mean = Exact::closed_form(scene.horizon * average.law.mean());
    Payoff::ordinary(dice, Variable::Integral.into(), mean, scene.horizon * average.law.deviation())
        .or_builtin(json!({ "type": "integral" }))
}

/// On two dates. An ordinary one has so tight a target that it takes controls, and shows what they leave.
pub(super) fn arithmetic(dice: &mut Dice, scene: &Scene) -> Option<Payoff> {
    let (reach, side, spot) = (dice.pick(&[Reach::Near, Reach::Far]), dice.side(), scene.market?.spot);
    let geometric = Quantity {
        expression: Variable::Integral.into(),
        law: scene.process()?.average(scene.horizon, Some(2)),
    };
    let strike = geometric.strike(dice, scene, reach, side)?;
    let mean = scene.two_date_asian(side, strike / spot) * (spot * scene.discount());
    let expression = Expression::from(Variable::MeanPrice).excess(side, strike).discounted();
    let payoff = match reach {
        Reach::Near => Payoff::ordinary(dice, expression, mean, mean.value / 10.0),
        Reach::Far => Payoff::rare(dice, expression, mean),
    };
    Some(payoff.or_builtin(option_table("asian", side, strike)).monitored(Some(2)))
}
