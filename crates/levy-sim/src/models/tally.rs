//! A long list of sizes as some tens of thousands of atoms, so that its tables stay small and its integrals quick.

/// A law with up to this many different sizes is kept exactly.
pub(super) const MOST_EXACT: usize = 1 << 16;
/// A count of r sizes beyond some level has a sampling error of about √r. A pool holds this share of that.
const POOL_PER_ERROR: f64 = 0.25;
/// And at most this share of r itself, since a run may be asked for far less than that error.
const POOL_PER_COUNT: f64 = 5e-4;

/// A size, and how many of the list it stands for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Atom {
    pub size: f64,
    pub count: f64,
}

/// One atom for each different size or, if those are too many, two for each pool of neighbours.
pub(super) fn tally(mut sizes: Vec<f64>) -> Vec<Atom> {
    sizes.sort_unstable_by(f64::total_cmp);
    if distinct(&sizes).nth(MOST_EXACT).is_none() {
        return distinct(&sizes).collect();
    }
    let (mut atoms, mut rest) = (Vec::new(), &sizes[..]);
    while !rest.is_empty() {
        let from_nearer_end = rest.len().min(sizes.len() - rest.len());
        let room = largest_pool(from_nearer_end) as usize;
        // Equal sizes stay together, so a frequent one, such as a policy's limit, is a pool of its own.
        let (below, equal) =
            (rest.partition_point(|&size| size < rest[room]), rest.partition_point(|&size| size <= rest[0]));
        let pool;
        (pool, rest) = rest.split_at(below.max(equal));
        match distinct(pool).nth(2) {
            None => atoms.extend(distinct(pool)),
            Some(_) => atoms.extend(gauss_pair(pool)),
        }
    }
    atoms
}

fn largest_pool(count: usize) -> f64 {
    (POOL_PER_ERROR * (count as f64).sqrt()).min(POOL_PER_COUNT * count as f64)
}

fn distinct(sorted: &[f64]) -> impl Iterator<Item = Atom> {
    sorted.chunk_by(|a, b| a == b).map(|equal| Atom { size: equal[0], count: equal.len() as f64 })
}

/// The two atoms with the count and the first three moments of a sorted pool. They lie within it.
fn gauss_pair(pool: &[f64]) -> [Atom; 2] {
    let (least, width, count) = (pool[0], pool[pool.len() - 1] - pool[0], pool.len() as f64);
    let moment = |about: f64, power: i32| {
        pool.iter().map(|size| ((size - least) / width - about).powi(power)).sum::<f64>() / count
    };
    let mean = moment(0.0, 1);
    let (variance, third) = (moment(mean, 2), moment(mean, 3));
    let offset = third / (2.0 * variance);
    let half_gap = (offset * offset + variance).sqrt();
    [-1.0, 1.0].map(|sign| Atom {
        size: least + width * (mean + offset + sign * half_gap),
        count: count * (1.0 - sign * offset / half_gap) / 2.0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    const COUNT: usize = 300_000;

    /// Irregular fractions, which fill (0, 1).
    fn list(size_at: fn(f64) -> f64) -> Vec<f64> {
        (1..=COUNT).map(|index| size_at((index as f64).powf(1.3).fract().max(1e-7))).collect()
    }

    #[test]
    fn pools_keep_three_moments_and_every_count_within_its_limit() {
        let laws: [fn(f64) -> f64; 4] = [
            |u| u.powf(-0.8),
            |u| (u / (1.0 - u)).ln() + 0.5,
            |u| if u < 0.3 { 0.0 } else { (-1e3 * (1.0 - u).ln()).min(3e3) },
            |u| if u < 0.9 { 1e-6 * u } else { 1e9 + u },
        ];
        for law in laws {
            let mut sizes = list(law);
            let atoms = tally(sizes.clone());
            assert!(atoms.len() < MOST_EXACT);
            for power in 0..4 {
                let pooled: f64 = atoms.iter().map(|atom| atom.count * atom.size.powi(power)).sum();
                let whole: f64 = sizes.iter().map(|size| size.powi(power)).sum();
                assert_relative_eq!(pooled, whole, max_relative = 1e-10);
            }
            sizes.sort_by(f64::total_cmp);
            let (mut pooled, mut atoms) = (0.0, atoms.iter().peekable());
            for level in distinct(&sizes).map(|atom| atom.size) {
                while let Some(atom) = atoms.next_if(|atom| atom.size <= level) {
                    pooled += atom.count;
                }
                let below = sizes.partition_point(|&size| size <= level);
                let allowed = 5e-4 * below.min(COUNT - below) as f64 + 1e-5;
                assert!((pooled - below as f64).abs() <= allowed, "{level}: {pooled} against {below}");
            }
        }
    }

    #[test]
    fn a_lattice_is_kept_exactly() {
        let sizes = list(|u| (-300.0 * u.ln()).round());
        for atom in tally(sizes.clone()).into_iter().step_by(50) {
            assert_eq!(atom.count, sizes.iter().filter(|&&size| size == atom.size).count() as f64);
        }
    }
}
