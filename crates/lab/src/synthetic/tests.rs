use super::*;

#[test]
fn the_shuffle_is_a_permutation() {
    for vertices in [1, 2, 3, 1000, 1024] {
        let shuffle = Shuffle::new(vertices, 5);
        let mut numbers: Vec<_> = (0..vertices).map(|vertex| shuffle.apply(vertex)).collect();
        numbers.sort_unstable();
        assert!(numbers.into_iter().eq(0..vertices));
    }
}

#[test]
fn kronecker_edges_fall_in_the_quadrants_as_graph500_says() {
    let (mut random, mut counts) = (model::random(1, 0), [0; 4]);
    for _ in 0..200_000 {
        let [from, to] = Model::Kronecker { vertex_bits: 7 }.draw(&mut random);
        counts[(from >> 6 << 1 | to >> 6) as usize] += 1;
    }
    for (count, share) in counts.into_iter().zip([0.57, 0.19, 0.19, 0.05]) {
        assert!((f64::from(count) / 200_000.0 - share).abs() < 0.005, "{counts:?}");
    }
}

#[test]
fn web_parties_are_unequal_and_hold_their_own_out_edges() {
    let web = Synthetic::web(5000, BATCH + 7, 4, 1);
    let parties = web.edges();
    assert_eq!(parties.iter().map(Vec::len).sum::<usize>() as u64, BATCH + 7);
    assert!(parties[0].len() > 5 * parties[3].len());
    for (party, edges) in parties.iter().enumerate() {
        assert!(edges.iter().all(|[from, to]| web.own(party).contains(from) && *to < 5000));
    }
}

#[test]
fn the_files_hold_the_rows() {
    let synthetic = Synthetic::uniform(300, 1000, 3, 9);
    let mut files = vec![Vec::new(); 3];
    synthetic.write_edges(&mut files).unwrap();
    for (file, edges) in files.into_iter().zip(synthetic.edges()) {
        let rows = edges.iter().map(|[from, to]| format!("{from},{to}"));
        assert!(String::from_utf8(file).unwrap().lines().skip(1).eq(rows));
    }
}
