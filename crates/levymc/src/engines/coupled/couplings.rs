//! The built-in couplings, by name.

use crate::error::Error;
use couplers::{Comonotonic, Coupling, Dyadic, Endpoint, Independent, Reordering};
use std::sync::Arc;

pub(crate) fn built_in(name: &str, endpoint: Endpoint) -> Result<Arc<dyn Coupling>, Error> {
    let coupling: Arc<dyn Coupling> = match name.to_lowercase().as_str() {
        "reordering" => return Ok(Arc::new(Reordering::new(endpoint))),
        "independent" => Arc::new(Independent::new()),
        "comonotonic" => Arc::new(Comonotonic::new()),
        "dyadic" => Arc::new(Dyadic::new()),
        _ => {
            return Err(Error::invalid(
                "coupler",
                name,
                "must be independent, reordering, comonotonic, dyadic or auto",
            ));
        }
    };
    if endpoint != Endpoint::default() {
        return Err(Error::invalid(
            "endpoint",
            endpoint,
            format!("only the reordering coupler has a choice of endpoint, not {name}"),
        ));
    }
    Ok(coupling)
}
