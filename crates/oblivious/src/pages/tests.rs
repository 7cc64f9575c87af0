use super::*;

fn first_bytes(pages: &[Stretch]) -> Vec<u8> {
    let len: usize = pages.iter().map(|stretch| stretch.bytes.len()).sum();
    // SAFETY: the stretches lie end to end.
    (0..len).step_by(HUGE_PAGE).map(|at| unsafe { pages[0].start().add(at).read() }).collect()
}

#[test]
fn spare_pages_are_cut_up_and_joined_again() {
    let mut whole = Stretch::new(6 * HUGE_PAGE).unwrap();
    for page in 0..6 {
        // SAFETY: it has six pages.
        unsafe { whole.start().add(page * HUGE_PAGE).write(page as u8 + 1) };
    }
    whole.is_zero = false;
    let mut spare = Spare { keepers: 1, stretches: vec![whole] };
    let [a, b, c] = [1, 3, 2].map(|len| spare.take(len * HUGE_PAGE).unwrap());
    assert_eq!([&a, &b, &c].map(|own| first_bytes(own)), [vec![1], vec![2, 3, 4], vec![5, 6]]);
    assert!(spare.stretches.is_empty());

    spare.stretches.extend([c, a, b].into_iter().flatten());
    let mut joined = Pages(spare.take(7 * HUGE_PAGE).unwrap());
    assert!(spare.stretches.is_empty());
    if cfg!(target_os = "linux") {
        assert_eq!(first_bytes(&joined.0), [2, 3, 4, 5, 6, 1, 0]);
    }
    joined.clear();
    assert_eq!(first_bytes(&joined.0), [0; 7]);
}
