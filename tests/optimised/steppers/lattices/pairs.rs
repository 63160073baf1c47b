//! Nested sums, and bonds from a list.

use ffcfe::ffcfe_method;

use super::*;

ffcfe_method! {
    TF, r = 3, name = Cluster, q = [q[n, 2]], p = [p[n, 2]], params = [m[n]],
    let lj(s) = 4*(s^-6 - s^-3),
    H = sum(i in 0..n, (p[i, 0]^2 + p[i, 1]^2)/(2*m[i]))
      + sum(i in 0..n, sum(j in i + 1..n, lj((q[i, 0] - q[j, 0])^2 + (q[i, 1] - q[j, 1])^2))),
}

ffcfe_method! {
    TF, r = 3, name = Molecule, q = [q[n, 3]], p = [p[n, 3]],
    params = [k[kinds]], indices = [bond[m, 2], kind[m]],
    let length(a, b) = sqrt(sum(c in 0..3, (q[a, c] - q[b, c])^2)),
    let spring(stiffness, stretch) = stiffness*stretch^2/2,
    H = sum(i in 0..n, sum(c in 0..3, p[i, c]^2/2))
      + sum(b in 0..m, spring(k[kind[b]], length(bond[b, 0], bond[b, 1]) - 1/2)),
}

fn squared_distance(q: &[C], axes: usize, [i, j]: [usize; 2]) -> C {
    sum(0..axes, |c| (q[axes * i + c] - q[axes * j + c]).powu(2))
}

/// Bodies along the diagonal, a little out of place.
fn in_a_row(n: usize, axes: usize, gap: f64) -> Vec<f64> {
    let mut y = scattered(2 * n * axes, 0.02);
    (0..n * axes).for_each(|at| y[at] += (at / axes) as f64 * gap);
    y
}

fn molecule(bond: &[[usize; 2]]) -> Molecule {
    let (m, kind) = (bond.len(), (0..bond.len()).map(|b| b % 2).collect());
    Molecule {
        n: 5,
        kinds: 2,
        m,
        k: vec![0.05, 0.08],
        bond: bond.concat(),
        kind,
    }
}

/// With 20 bodies the pairs are left out of the solvers.
#[test]
fn a_cluster_of_atoms() {
    for n in [1, 2, 3, 7, 20] {
        let m: Vec<f64> = (0..n).map(|i| 60.0 + i as f64).collect();
        let mut y0 = in_a_row(n, 2, 0.85);
        y0[..2 * n].iter_mut().for_each(|x| *x -= 0.4 * n as f64);
        let system = Cluster { n, m: m.clone() };
        let energy = move |_: f64, q: &[C], p: &[C]| {
            let lj = |s: C| (s.powi(-6) - s.powi(-3)) * 4.0;
            sum(0..2 * n, |at| p[at] * p[at] / (2.0 * m[at / 2]))
                + sum(0..n, |i| sum(0..i, |j| lj(squared_distance(q, 2, [i, j]))))
        };
        assert_means(|step| system.stepper(&y0, step), energy, None);
    }
}

#[test]
fn the_solar_system_agrees_with_its_plain_variables() {
    ffcfe_method! {
        CFE, r = 4, integrals = gauss(4), name = Bodies, q = [q[n, 3]], p = [p[n, 3]], params = [g, m[n]],
        let r = sqrt(sum(k in 0..3, (q[i, k] - q[j, k])^2)),
        H = sum(i in 0..n, sum(k in 0..3, p[i, k]^2)/(2*m[i]) - g*m[i]*sum(j in 0..i, m[j]/r)),
    }
    let (y0, step) = (SolarSystem::start(), Step::new(200.0));
    let system = Bodies {
        n: 6,
        g: 2.95912208286e-4,
        m: SolarSystem::masses(),
    };
    let expected = SolarSystem {}.stepper(y0, step).unwrap().after(100);
    let found = system.stepper(y0, step).unwrap().after(100);
    assert_close(&found[..18], &expected[..18], 1e-12);
    // Pluto's momentum is a millionth of Jupiter's.
    (18..36).for_each(|at| assert_relative(found[at], expected[at], 1e-10));
}

#[test]
fn bonds_from_a_list() {
    let lists: [&'static [[usize; 2]]; 3] = [
        &[],
        &[[3, 1]],
        &[[0, 1], [1, 2], [4, 2], [0, 3], [0, 3], [3, 4], [1, 4]],
    ];
    for bonds in lists {
        let energy = move |_: f64, q: &[C], p: &[C]| {
            let stretch = |b: usize| squared_distance(q, 3, bonds[b]).sqrt() - 0.5;
            sum(0..15, |at| p[at] * p[at] / 2.0)
                + sum(0..bonds.len(), |b| {
                    stretch(b).powu(2) * [0.025, 0.04][b % 2]
                })
        };
        assert_means(
            |step| molecule(bonds).stepper(in_a_row(5, 3, 0.25), step),
            energy,
            None,
        );
    }
}

#[test]
fn lists_as_bounds_and_indices_as_numbers() {
    ffcfe_method! {
        TF, r = 3, name = Network, q = [q[n]], p = [p[n]], params = [k[n]],
        indices = [first[n + 1], next[first[n]]],
        H = sum(i in 0..n, p[i]^2/2 + sum(e in first[i]..first[i + 1], next[e]*(q[i] - q[next[e]])^2/9))
          + sum(i in 0..n, sum(d in -2..0, k[(i + d) % n]*(q[i] - q[(i + d) % n])^4/(d*(i + 1))^2))
          + sum(i in 0..n, sum(j in 0..i, sum(l in 0..j, q[i]*q[j]*q[l]/(i - l)))),
    }
    const NEXT: [&[usize]; 7] = [&[1, 2], &[], &[6, 0, 3], &[4], &[], &[], &[5, 1]];
    let first = (0..=7).map(|i| NEXT[..i].concat().len()).collect();
    let system = Network {
        n: 7,
        k: (1..=7).map(f64::from).collect(),
        first,
        next: NEXT.concat(),
    };
    let energy = |_: f64, q: &[C], p: &[C]| {
        sum(0..7, |i| {
            let behind =
                |d: usize| (q[i] - q[(i + 7 - d) % 7]).powu(4) * ((i + 7 - d) % 7 + 1) as f64;
            p[i] * p[i] / 2.0
                + NEXT[i]
                    .iter()
                    .map(|&j| (q[i] - q[j]).powu(2) * j as f64 / 9.0)
                    .sum::<C>()
                + sum(1..3, |d| behind(d) / (d * (i + 1)).pow(2) as f64)
                + sum(0..i, |j| sum(0..j, |l| q[i] * q[j] * q[l] / (i - l) as f64))
        })
    };
    assert_means(
        |step| system.stepper(scattered(14, 0.1), step),
        energy,
        None,
    );
}

#[test]
fn other_bonds_are_another_system() {
    let ([old, new], y0) = (
        [[[0, 1]], [[2, 4]]].map(|bonds| molecule(&bonds)),
        in_a_row(5, 3, 0.25),
    );
    let mut run = old.stepper(&y0, STEP).unwrap();
    let checkpoint = run.checkpoint();
    run.set_system(new.clone()).unwrap();
    assert_refused(run.restore(&checkpoint), "refused");
    assert_refused(run.set_system(molecule(&[[2, 5]])), "`q[5, _]`");
    assert_eq!(run.after(3), new.stepper(&y0, STEP).unwrap().after(3));
}

#[test]
fn wrong_lists_and_endless_sums_are_refused() {
    let start = |system: Molecule| system.stepper([0.1; 30], STEP);
    assert_refused(
        start(molecule(&[[0, 7]])),
        "H reads `q[7, _]`, but `q` has length 5 on that axis",
    );
    assert_refused(start(molecule(&[[0, usize::MAX]])), "the limit is");
    assert_refused(
        start(Molecule {
            m: 2,
            ..molecule(&[[0, 1]])
        }),
        "`bond` must have length 4",
    );
    assert_refused(
        start(Molecule {
            kind: vec![2],
            ..molecule(&[[0, 1]])
        }),
        "`k[2]`",
    );
    let n = 200_000;
    let crowd = Cluster { n, m: vec![1.0; n] };
    assert_refused(
        crowd.stepper(vec![0.0; 4 * n], STEP),
        "the number of sites in a sum",
    );
}
