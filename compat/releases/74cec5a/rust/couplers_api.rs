//! Every new public item of `couplers`. It only has to compile.

use super::{Plain, Shared};
use couplers::{Coupling, Error, Pair, PairPaths, PairSettings, Reordering, Stream};
use levy_sim::{Approximation, Paths};
use std::fmt::Debug;

fn pair() {
    implements!(Pair: Shared);
    let _: fn(&Approximation, &Approximation, f64, &dyn Coupling) -> Result<Pair, Error> = Pair::new;
    let _: fn(&Approximation, &Approximation, f64, &dyn Coupling, PairSettings) -> Result<Pair, Error> =
        Pair::with_settings;
    let _: fn(&Pair, usize, &mut Stream) -> Result<PairPaths, Error> = Pair::paths;
    let _: fn(&Pair) -> f64 = Pair::cost;
    let _: fn(&Pair) -> f64 = Pair::error;
}

fn pair_paths() {
    implements!(PairPaths: Clone, Plain);
    fields!(PairPaths { fine: Paths, coarse: Paths });
}

fn pair_settings() {
    implements!(PairSettings: Copy, Debug, Default, Plain);
    let _: fn() -> PairSettings = PairSettings::new;
    let _: fn(PairSettings, usize) -> PairSettings = PairSettings::cells;
    let _: fn(PairSettings, f64) -> PairSettings = PairSettings::most_brownian;
}

fn reordering() {
    let _: fn(Reordering, usize) -> Reordering = Reordering::reference_size;
}
