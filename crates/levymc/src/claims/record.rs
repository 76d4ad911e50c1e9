//! How a result names its claims.

use super::Claims;
use crate::checksum::checksum;
use serde_json::{Map, Value, json};

/// Claims that come from no file are listed up to this many.
const MOST_LISTED: usize = 1000;

/// Equal claims are equal wherever they came from.
impl PartialEq for Claims {
    fn eq(&self, other: &Self) -> bool {
        (&self.sizes, self.per_year, &self.warnings) == (&other.sizes, other.per_year, &other.warnings)
    }
}

impl Claims {
    /// Of the sizes in their order, as little-endian doubles.
    pub(crate) fn checksum(&self) -> String {
        checksum(self.sizes.iter().flat_map(|size| size.to_le_bytes()))
    }

    /// The `jumps` table of a problem file with these claims.
    pub(crate) fn record(&self) -> Value {
        let source = match &self.origin {
            Some(origin) => origin.keys(),
            None => json!({ "values": (self.sizes.len() <= MOST_LISTED).then_some(&self.sizes) }),
        };
        let mut record = Map::from_iter([("type".into(), "empirical".into())]);
        let given = source.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        record.extend(given.map(|(key, value)| (key.clone(), value.clone())));
        record.insert("count".into(), self.sizes.len().into());
        record.insert("checksum".into(), self.checksum().into());
        record.into()
    }
}
