//! Decoding, reading every list and encoding make no allocation.

use super::*;

fn assert_no_allocation(message: &Message, bytes: &[u8]) {
    let mut buffer = vec![0; bytes.len() + 64];
    // Encoding what was decoded reads every field, lazy ones too.
    let counted = allocation_counter::measure(|| _ = (message.recode)(bytes, &mut buffer).unwrap());
    assert_eq!(counted.count_total, 0, "{}", message.of.name());
}

#[test]
fn none_for_the_vectors() {
    for vector in vectors::ours() {
        let message = Message::named(vector["type"].as_str().unwrap()).unwrap();
        assert_no_allocation(&message, &octets(vector["hex"].as_str().unwrap()));
    }
}

#[test]
fn none_for_a_random_value_of_each_type() {
    for (message, seed) in
        messages().iter().flat_map(|message| (1..20_u8).map(move |seed| (message, seed)))
    {
        let entropy: Vec<u8> =
            (0..=255_u8).map(|n| n.wrapping_mul(167).wrapping_add(seed * 13)).collect();
        let value = message.of.arbitrary(&mut arbitrary::Unstructured::new(&entropy)).unwrap();
        assert_no_allocation(message, &message.of.encode_from_jer(&value).unwrap());
    }
}

#[test]
fn none_for_fragments_segments_or_indefinite_lengths() {
    assert_no_allocation(
        &Message::named("ULP-PDU").unwrap(),
        &per::supl_pos(&[&[7; 50_000], &[8; 50_000]]),
    );
    assert_no_allocation(&Message::named("LPP-Message").unwrap(), &per::with_epdu(&[7; 100_000]));
    let segmented = octets(ber::EVERY_LONG_FORM);
    assert_no_allocation(&Message::named("ProvideSubscriberLocation-Arg").unwrap(), &segmented);
}

#[test]
fn the_counter_sees_an_allocation() {
    let counted = allocation_counter::measure(|| _ = lpp::LppMessage::new(true).to_vec().unwrap());
    assert_eq!(counted.count_total, 1);
}
