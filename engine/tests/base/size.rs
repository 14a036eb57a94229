use tigerc_engine::base::size::*;

#[test]
fn units_are_powers_of_1024() {
    assert_eq!(
        ["100", "2k", "3MiB", "1 G"].map(|text| text.parse()),
        [100, 2048, 3 << 20, 1 << 30].map(|n| Ok(Size(n)))
    );
    assert!(["", "K", "1.5G", "-1", "0", "99999999999999999999"].iter().all(|text| text.parse::<Size>().is_err()));
}
