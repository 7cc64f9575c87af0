use super::*;

fn first_bytes(pages: &[Stretch]) -> Vec<u8> {
    let len: usize = pages.iter().map(|stretch| stretch.len).sum();
    // SAFETY: the stretches lie end to end.
    (0..len).step_by(HUGE_PAGE).map(|at| unsafe { pages[0].start.add(at).read() }).collect()
}

fn held(spare: &Spare) -> usize {
    spare.stretches.iter().map(|stretch| stretch.len).sum()
}

#[test]
fn spare_pages_are_cut_up_and_joined_again() {
    let mut spare = Spare::NONE;
    let mut whole = spare.map(6 * HUGE_PAGE).unwrap();
    for page in 0..6 {
        // SAFETY: it has six pages.
        unsafe { whole.start.add(page * HUGE_PAGE).write(page as u8 + 1) };
    }
    whole.is_zero = false;
    spare.keep(whole);
    let [a, b, c] = [1, 3, 2].map(|len| spare.take(len * HUGE_PAGE).unwrap());
    assert_eq!([&a, &b, &c].map(|own| first_bytes(own)), [vec![1], vec![2, 3, 4], vec![5, 6]]);
    assert_eq!(held(&spare), 0);

    [a, c].into_iter().flatten().for_each(|stretch| spare.keep(stretch));
    let mut joined = crate::pages::Pages(spare.take(4 * HUGE_PAGE).unwrap());
    assert_eq!((first_bytes(&joined.0), held(&spare)), (vec![5, 6, 1, 0], 0));
    joined.clear();
    assert_eq!((first_bytes(&joined.0), first_bytes(&b)), (vec![0; 4], vec![2, 3, 4]));
    // The stock has not counted these.
    joined.0.clear();
}

#[test]
fn columns_of_any_lengths_never_overlap_and_take_little_more_than_they_have_needed() {
    let (mut spare, mut columns, mut most) = (Spare::NONE, Vec::<(u8, Vec<Stretch>)>::new(), 0);
    let len_of = |own: &[Stretch]| own.iter().map(|stretch| stretch.len).sum::<usize>();
    let mut random = blake3::Hasher::new().finalize_xof();
    for number in 0..2000 {
        let mut dice = [0u8; 4];
        random.fill(&mut dice);
        if dice[0] % 2 == 0 && columns.len() < 40 || columns.is_empty() {
            let len = (16 + usize::from(dice[1])) << (12 + dice[2] % 4);
            let own = spare.take(len).unwrap();
            assert_eq!(len_of(&own), len);
            for at in [0, len - 1] {
                // SAFETY: the stretches lie end to end.
                unsafe { own[0].start.add(at).write(number as u8) };
            }
            columns.push((number as u8, own));
        } else {
            let (mark, own) = columns.swap_remove(usize::from(dice[3]) % columns.len());
            // SAFETY: as above.
            let ends = [0, len_of(&own) - 1].map(|at| unsafe { own[0].start.add(at).read() });
            assert_eq!(ends, [mark; 2]);
            own.into_iter().for_each(|stretch| spare.keep(stretch));
        }
        let used: usize = columns.iter().map(|(_, own)| len_of(own)).sum();
        most = used.max(most);
        assert!(used + held(&spare) <= most + MOST_IDLE + HUGE_PAGE);
    }
}
