//! The families that can be fitted.

use crate::{
    error::Error,
    family::{FAMILIES, Family, Fitting},
};

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub family: &'static Family,
    pub fitting: &'static Fitting,
}

impl Candidate {
    /// Those of a list of names, in which `all` stands for every one.
    pub(super) fn named(names: &[String]) -> Result<Vec<Self>, Error> {
        let mut all = Vec::from_iter(
            FAMILIES.iter().filter_map(|family| Some(Self { family, fitting: family.fitting? })),
        );
        let known = Vec::from_iter(all.iter().map(|candidate| candidate.family.name));
        let names =
            Vec::from_iter(names.iter().map(|name| name.trim().to_lowercase().replace(['_', ' '], "-")));
        let unknown = names.iter().find(|name| *name != "all" && !known.contains(&name.as_str()));
        if unknown.is_some() || names.is_empty() {
            let allowed = format!("the models that can be fitted are {}, or all", known.join(", "));
            return Err(Error::invalid(
                "model",
                format!("{:?}", unknown.map_or("", String::as_str)),
                allowed,
            ));
        }
        all.retain(|candidate| names.iter().any(|name| name == "all" || name == candidate.family.name));
        Ok(all)
    }
}
