use super::{Calls, Packed};
use crate::designs::{Dense, Design};
use crate::runtime::Runtime;
use crate::testing::Random;
use faer::Mat;

#[test]
fn packed_sums_are_those_of_the_filled_matrix() {
    let (runtime, mut random) = (Runtime::with_threads(2), Random(3));
    for people in [1usize, 6, 515, 16_401] {
        let (stride, snps) = (people.div_ceil(4), 11);
        let bytes: Vec<u8> = (0..stride * snps).map(|_| (256.0 * random.uniform()) as u8).collect();
        let rows: Vec<i64> = (0..people as i64).rev().filter(|person| person % 7 != 3).collect();
        let columns = [10, 0, 3, 4, 5, 7];
        let mut values = Vec::new();
        for snp in columns {
            let code = |&i: &i64| (bytes[snp as usize * stride + i as usize / 4] >> (2 * (i % 4))) & 3;
            let calls = rows.iter().map(|i| [Some(2.0), None, Some(1.0), Some(0.0)][code(i) as usize]);
            let mean = calls.clone().flatten().sum::<f64>() / calls.clone().flatten().count().max(1) as f64;
            values.extend(calls.map(|call| call.unwrap_or(mean)));
        }
        let dense = Dense { values: &values, rows: rows.len(), columns: columns.len(), row_major: false };
        let calls = Calls::new(vec![&bytes[..4 * stride], &bytes[4 * stride..]], people, &rows, &columns);
        let counts = calls.count(&runtime).unwrap();
        let packed = Packed { calls, counts: &counts };

        // Every other vector has few levels.
        let vectors = Mat::from_fn(rows.len(), 11, |_, k| match k % 2 {
            0 => random.uniform(),
            _ => (random.uniform() * (k / 2 + 1) as f64).ceil(),
        });
        let [ours, theirs] = [&packed as &dyn Design, &dense].map(|design| {
            let mut sums = design.row(rows.len() / 2).unwrap();
            let cross = design.cross(&runtime, vectors.as_ref()).unwrap();
            (0..11).for_each(|k| sums.extend(cross.col_as_slice(k)));
            for k in 0..4 {
                let (weights, vector) = (vectors.col_as_slice(k), vectors.col_as_slice(k + 1));
                let moments = design.moments(&runtime, &[0.5; 6], weights, vector).unwrap();
                sums.extend(moments.iter().flat_map(|own| [own.first, own.second, own.product]));
            }
            sums
        });
        assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-12 * (1.0 + b.abs())), "{people}");
    }
}
