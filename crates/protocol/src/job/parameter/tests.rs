use super::*;

#[test]
#[should_panic(expected = "`damping` is read as another type")]
fn an_option_that_is_read_as_another_type_is_no_zero() {
    Options::default().whole(Parameter::DAMPING);
}
