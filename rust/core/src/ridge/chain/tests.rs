use super::lanes::Lanes;
use super::merging::MergingChain;
use crate::linalg::Cholesky;
use crate::ridge::{State, WeightedRidge};
use crate::runtime::Runtime;
use crate::testing::Random;

fn fitted_steps(y: &[f64], v: &[f64], lam: f64, w: &[f64]) -> Vec<f64> {
    let mut state = State::from_weights(w).unwrap();
    let mut chain = MergingChain::new(vec![(y.to_vec(), v.to_vec())]).unwrap();
    chain.solve(&Runtime::with_threads(1), lam, &mut state).unwrap();
    state.entries
}

#[test]
fn the_recursion_equals_a_dense_solve() {
    [2, 3, 4, 5, 40, 41].into_iter().for_each(compare_with_a_dense_solve);
}

fn compare_with_a_dense_solve(n: usize) {
    let (lam, mut random) = (1.7, Random(2));
    let y = random.normals(n);
    let v: Vec<f64> = random.normals(n).iter().map(|x| x.exp()).collect();
    let w: Vec<f64> = random.normals(n - 1).iter().map(|x| (3.0 * x).exp()).collect();
    let mut system = faer::Mat::from_fn(n, n, |i, j| if i == j { v[i] } else { 0.0 });
    for i in 0..n - 1 {
        system[(i, i)] += lam * w[i];
        system[(i + 1, i + 1)] += lam * w[i];
        system[(i + 1, i)] -= lam * w[i];
    }
    let mut means: Vec<f64> = y.iter().zip(&v).map(|(y, v)| y * v).collect();
    Cholesky::new(&Runtime::with_threads(1), system).unwrap().unwrap().solve(&mut means);
    for (pair, step) in means.windows(2).zip(fitted_steps(&y, &v, lam, &w)) {
        assert!((pair[1] - pair[0] - step).abs() < 1e-11);
    }
}

#[test]
fn huge_weights_leave_the_difference_of_two_means() {
    let y = Random(3).normals(1000);
    let mut w = vec![1e17; 999];
    w[499] = 1e-17;
    let expected = (y[500..].iter().sum::<f64>() - y[..500].iter().sum::<f64>()) / 500.0;
    assert!((fitted_steps(&y, &[1.0; 1000], 1.0, &w)[499] - expected).abs() < 1e-11);
}

#[test]
fn lanes_equal_single_chains() {
    let mut random = Random(4);
    let signals: Vec<Vec<f64>> = (0..8).map(|_| random.normals(30)).collect();
    let mut lanes = Lanes::<f64, 8>::new(30).unwrap();
    for (index, step) in lanes.steps.iter_mut().enumerate() {
        *step = signals[index % 8][index / 8 + 1] - signals[index % 8][index / 8];
    }
    let mut state = State::new(29 * 8).unwrap();
    lanes.solve(&Runtime::with_threads(1), 2.0, &mut state).unwrap();
    for (lane, y) in signals.iter().enumerate() {
        let from_lane: Vec<f64> = state.entries.iter().skip(lane).step_by(8).copied().collect();
        let alone = fitted_steps(y, &[1.0; 30], 2.0, &[1.0; 29]);
        assert!(from_lane.iter().zip(alone).all(|(a, b)| (a - b).abs() < 1e-14));
    }
}
