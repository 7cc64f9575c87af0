use super::*;

#[test]
fn spare_pages_are_cut_up_and_joined_again() {
    let mut spare = Spare { keepers: 1, stretches: Vec::new() };
    let whole = Stretch::new(6 * HUGE_PAGE, 0).unwrap();
    let first = whole.bytes.start;
    let pages = |stretch: &Stretch| {
        (stretch.bytes.start - first) / HUGE_PAGE..(stretch.bytes.end - first) / HUGE_PAGE
    };
    spare.put(whole);
    let [a, b, c] = [1, 3, 2].map(|len| spare.take(len * HUGE_PAGE).unwrap());
    assert_eq!([&a, &b, &c].map(pages), [0..1, 1..4, 4..6]);
    assert!(spare.take(HUGE_PAGE).is_none());
    [c, a, b].into_iter().for_each(|stretch| spare.put(stretch));
    assert_eq!(Vec::from_iter(spare.stretches.iter().map(pages)), vec![0..6; 1]);

    assert!(spare.take(7 * HUGE_PAGE).is_none());
    assert!(spare.stretches.is_empty(), "what is too short is freed");
}
