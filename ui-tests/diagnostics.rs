//! One case for each diagnostic. `TRYBUILD=overwrite cargo test -p qn-ui-tests` rewrites the expected messages.

#[test]
fn every_faulty_model_gets_its_message() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
