//! Weighted paths have the true law, whatever the proposal.

use crate::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

const HORIZON: f64 = 2.0;
const BLOCKS: usize = 12_000;

/// Jumps that are uniform on (-0.35, -0.05) and (0.05, 0.25), and now and then one of 2.
fn process(cutoff: f64, sigma: f64) -> JumpDiffusion {
    let bins = [(3.0, [-0.05, -0.3]), (1.0, [0.05, 0.2]), (0.01, [2.0, 0.0])];
    let sizes = SizeTable::new(bins.map(|(mass, [a, b])| Bin { mass, cubic: [a, b, 0.0, 0.0] }).into());
    JumpDiffusion { cutoff, slope: 0.5, sigma, mean: 0.07, intensity: 4.01, sizes: Arc::new(sizes) }
}

fn proposals() -> Vec<Proposal> {
    let phase = |from, to, body, tail| Phase {
        from: Fraction::near(from),
        to: Fraction::near(to),
        tilt: Tilt { body, tail },
        jump: None,
    };
    let jumping = |size, phase| Phase { jump: Some(size), ..phase };
    vec![
        Proposal { phases: vec![phase(0.0, 1.0, -2.0, -2.0)], ..Default::default() },
        Proposal {
            phases: vec![phase(0.1, 0.4, 3.0, 1.0), phase(0.6, 1.0, -1.5, 0.0)],
            ..Default::default()
        },
        Proposal { phases: vec![jumping(1.0, phase(0.5, 1.0, 1.0, 0.5))], stop: None },
        Proposal { phases: vec![jumping(-0.1, phase(0.0, 0.3, 0.0, 0.0))], stop: None },
        Proposal {
            phases: vec![jumping(0.2, phase(0.0, 0.5, 0.0, 0.0)), jumping(-0.3, phase(0.5, 1.0, -1.0, 0.0))],
            stop: None,
        },
        Proposal { phases: vec![phase(0.0, 1.0, 3.0, 0.0)], stop: Some(0.4) },
        Proposal { phases: vec![phase(0.0, 1.0, -3.0, 0.0)], stop: Some(-0.6) },
    ]
}

#[track_caller]
fn assert_mean(weights: &[Lanes], values: impl Iterator<Item = f64>, want: f64) {
    let terms: Vec<f64> =
        Lanes::flat(weights).iter().zip(values).map(|(weight, value)| weight * value).collect();
    let mean = terms.iter().sum::<f64>() / terms.len() as f64;
    let std_error = terms.iter().map(|term| (term - mean).powi(2)).sum::<f64>().sqrt() / terms.len() as f64;
    assert!((mean - want).abs() < 4.0 * std_error, "{mean} ± {std_error} against {want}");
}

#[test]
fn weights_undo_each_proposal() {
    let (fine, coarse) = (process(0.05, 0.3), process(0.16, 0.5));
    let variance = HORIZON * (0.09 + 3.0 * 0.0475 + 0.0775 / 3.0 + 0.04);
    let mut variates = Variates::new(&mut ChaCha8Rng::seed_from_u64(1));
    for (proposal, coarse) in proposals().iter().flat_map(|each| [(each, None), (each, Some(&coarse))]) {
        let proposals = vec![Proposal::default(), proposal.clone()];
        let mixture = Mixture { clip: [0.18; 2], proposals, shares: vec![0.2, 0.8], checks: Vec::new() };
        assert!(mixture.is_sound());
        let knots = Knots::with_times(HORIZON, &[3], &mixture.times());
        let (mut skeleton, mut out) = (Skeleton::default(), DistortedBuffers::default());
        let laws = [ProposedLaw { fine: &fine, coarse, mixture: &mixture }];
        Distorted::new(&laws, HORIZON, &knots).draw(
            BLOCKS,
            &mut variates,
            std::slice::from_mut(&mut skeleton),
            &mut out,
        );

        let (paths, mut ends) = (skeleton.paths(fine.sigma), vec![Lanes::default(); BLOCKS]);
        paths.ends(&mut ends, &mut vec![Lanes::default(); BLOCKS]);
        let centred = || Lanes::flat(&ends).iter().map(|end| end - HORIZON * fine.mean);
        assert!(Lanes::flat(&out.weights).iter().all(|&weight| weight <= 5.0 + 1e-9));
        assert_mean(&out.weights, std::iter::repeat(1.0), 1.0);
        assert_mean(&out.weights, centred(), 0.0);
        assert_mean(&out.weights, centred().map(|end| end * end), variance);
        if coarse.is_some() {
            let added_end = |path: usize| {
                let (rows, lane) = (paths.rows_of(path / LANES), path % LANES);
                rows.map(|row| paths.dt[row].0[lane].sqrt() * out.walks[0].added_normals[row].0[lane])
                    .sum::<f64>()
            };
            assert_mean(&out.weights, (0..BLOCKS * LANES).map(added_end), 0.0);
        }
    }
}

#[test]
fn weights_undo_proposals_of_several_processes() {
    let (fine, coarse) = (process(0.05, 0.3), process(0.16, 0.5));
    let variance = HORIZON * (0.09 + 3.0 * 0.0475 + 0.0775 / 3.0 + 0.04);
    let mut variates = Variates::new(&mut ChaCha8Rng::seed_from_u64(2));
    for (pair, coarse) in proposals().windows(2).zip([None, Some(&coarse)].into_iter().cycle()) {
        // The first process is distorted alone and with the second, and the third never is.
        let (none, [first, second]) = (Proposal::default, [0, 1].map(|which| move || pair[which].clone()));
        let mixtures = [[none(), first(), first()], [none(), none(), second()], [none(), none(), none()]]
            .map(|own| Mixture {
                clip: [0.18; 2],
                proposals: own.into(),
                shares: vec![0.2, 0.3, 0.5],
                checks: Vec::new(),
            });
        let knots =
            Knots::with_times(HORIZON, &[3], &Vec::from_iter(mixtures.iter().flat_map(Mixture::times)));
        let mut laws = mixtures.each_ref().map(|mixture| ProposedLaw { fine: &fine, coarse: None, mixture });
        laws[1].coarse = coarse;
        let (mut skeletons, mut out) = ([(); 3].map(|()| Skeleton::default()), DistortedBuffers::default());
        Distorted::new(&laws, HORIZON, &knots).draw(BLOCKS, &mut variates, &mut skeletons, &mut out);

        let centred = skeletons.each_ref().map(|skeleton| {
            let mut ends = vec![Lanes::default(); BLOCKS];
            skeleton.paths(fine.sigma).ends(&mut ends, &mut vec![Lanes::default(); BLOCKS]);
            Vec::from_iter(Lanes::flat(&ends).iter().map(|end| end - HORIZON * fine.mean))
        });
        assert_mean(&out.weights, std::iter::repeat(1.0), 1.0);
        for (one, other) in [(0, 0), (0, 1), (1, 1), (1, 2), (2, 2)] {
            let products = centred[one].iter().zip(&centred[other]).map(|(a, b)| a * b);
            assert_mean(&out.weights, products, if one == other { variance } else { 0.0 });
        }
    }
}
