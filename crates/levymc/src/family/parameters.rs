//! A process's parameters, by their names in a problem file. Those of a law of claims begin with `jumps.`.

use super::{Family, Law, with_layer};
use crate::error::Error;
use levy_sim::{
    Process,
    internal::{Recipe, given_drift, recipe_of},
};

/// Each with its value. Jumps in a user's own code have none, nor do observed claims that were too many to keep.
pub(crate) fn of(process: &Process) -> Vec<(String, f64)> {
    let (mut own, mut of_law) = (Vec::new(), Vec::new());
    if let Some(recipe) = recipe(process) {
        for (key, value) in recipe.parameters().chain(recipe.layer()) {
            if recipe.is_law && key != "intensity" {
                of_law.push((format!("jumps.{key}"), value));
            } else {
                own.push((key.into(), value));
            }
        }
    }
    own.push((diffusion_key(process).into(), process.diffusion()));
    own.extend(given_drift(process).map(|(key, value)| (key.into(), value)));
    own.extend(of_law);
    own
}

/// The same process with `offset` added to one of [its parameters](of). A drift that a market has set is dropped.
pub(crate) fn moved(process: &Process, moved_key: &str, offset: f64) -> Result<Process, Error> {
    let known = of(process);
    let value = |key: &str| {
        let (_, value) = known.iter().find(|(known, _)| known == key)?;
        Some(if key == moved_key { value + offset } else { *value })
    };
    let required =
        |key: &str| value(key).ok_or_else(|| Error::invalid(key, offset, "is no parameter of this model"));
    required(moved_key)?;

    let is_of_jumps = !["mean", "drift", diffusion_key(process)].contains(&moved_key);
    let mut moved = process.clone();
    if let Some(recipe) = recipe(process).filter(|_| is_of_jumps) {
        if let Some(law) = Law::named(recipe.name).filter(|_| recipe.is_law) {
            let numbers = match law.name {
                Law::OBSERVED => recipe.sizes.to_vec(),
                _ => law
                    .keys
                    .split(' ')
                    .map(|key| required(&format!("jumps.{key}")))
                    .collect::<Result<_, _>>()?,
            };
            let claims = (law.build)(required("intensity")?, &numbers)?;
            moved = Process::new(with_layer(claims, value("jumps.deductible"), value("jumps.limit"))?)?;
        } else if let Some(family) = Family::named(recipe.name) {
            let numbers = family.required_keys().map(required).collect::<Result<Vec<_>, _>>()?;
            moved = family.triplet(&numbers)?.process()?;
        }
    }
    moved = moved.with_diffusion(required(diffusion_key(process))?)?;
    Ok(match value("drift") {
        Some(drift) => moved.with_drift(drift)?,
        None => moved.with_mean(value("mean").unwrap_or(0.0))?,
    })
}

/// The key of its Brownian part.
pub(crate) fn diffusion_key(process: &Process) -> &'static str {
    let family =
        recipe_of(process).filter(|recipe| !recipe.is_law).and_then(|recipe| Family::named(recipe.name));
    family.map_or("diffusion", Family::diffusion_key)
}

/// `None` if its jumps cannot be made again.
fn recipe(process: &Process) -> Option<Recipe<'_>> {
    recipe_of(process).filter(|recipe| recipe.name != Law::OBSERVED || !recipe.sizes.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::{FAMILIES, LAWS};

    /// One of each family and of each law, with a Brownian part and a drift.
    fn processes() -> Vec<Process> {
        let numbers = |family: &Family| match family.name {
            "nig" | "meixner" => vec![0.9, 0.3, 0.5],
            "truncated-stable" => vec![0.9, 0.8, 0.7, 0.1, 0.5],
            _ => Vec::from_iter((0..family.required_keys().count()).map(|key| 0.9 - 0.1 * key as f64)),
        };
        let of_families = FAMILIES.iter().filter_map(|family| family.triplet(&numbers(family)).ok());
        let mut all = Vec::from_iter(of_families.map(|triplet| triplet.process().unwrap()));
        for law in &LAWS {
            let claims = with_layer((law.build)(2.0, &[1.5, 0.75]).unwrap(), Some(0.25), Some(4.0));
            all.push(Process::new(claims.unwrap()).unwrap().with_drift(-3.0).unwrap());
        }
        assert_eq!(all.len(), FAMILIES.len() - 1 + LAWS.len());
        all.into_iter().map(|process| process.with_diffusion(0.2).unwrap()).collect()
    }

    #[test]
    fn moving_a_parameter_moves_it_and_no_other() {
        for process in processes() {
            let before = of(&process);
            for (place, (key, value)) in before.iter().enumerate() {
                let mut want = before.clone();
                want[place].1 = value + 0.01;
                assert_eq!(of(&moved(&process, key, 0.01).unwrap()), want);
            }
        }
    }

    #[test]
    fn an_unknown_or_impossible_parameter_is_refused() {
        for process in processes() {
            assert!(moved(&process, "jumps.y", 0.01).is_err());
            assert!(moved(&process, diffusion_key(&process), -1.0).is_err());
        }
    }
}
