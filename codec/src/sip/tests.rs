use std::fmt::Write as _;

use serde_json::{Value, json};

use super::*;
use crate::seeded::{damaged, for_any_input, own_vectors, shared_files};

/// The values that `vectors/messages/sip.jsonl` may give.
fn values(message: &Message<'_>) -> Value {
    let uris =
        |name| message.addresses(name).map(|address| address.uri().as_str()).collect::<Vec<_>>();
    let contact = |contact: Address<'_>| {
        json!({
            "uri": contact.uri().without_headers().as_str(),
            "q": contact.q(),
            "sos": contact.has_sos(),
            "imei": contact.imei().map(|imei| imei.to_string()),
            "identity": contact.uri().header(Name::PAssertedIdentity).map(Escaped::unescape),
        })
    };
    json!({
        "method": message.method().map(Method::as_str),
        "status": message.status(),
        "service": message.request_uri().and_then(Uri::as_service).map(ServiceUrn::service),
        "call_id": message.call_id(),
        "cseq": message.cseq().map(|cseq| cseq.number),
        "from": message.from().map(|from| from.uri().as_str()),
        "from_tag": message.from().and_then(Address::tag),
        "to": message.to().map(|to| to.uri().as_str()),
        "branches": message.vias().map(Via::branch).collect::<Vec<_>>(),
        "routes": uris(Name::Route),
        "contacts": message.contacts().map(contact).collect::<Vec<_>>(),
        "asserted": uris(Name::PAssertedIdentity),
        "geolocations": uris(Name::Geolocation),
        "geolocation_routing": message.geolocation_routing(),
        "geolocation_error": message.geolocation_error().map(|error| error.code),
        "esnet": message.resource_priorities().find_map(ResourcePriority::esnet),
        "priority": message.priority(),
        "additional_data": message.call_info().filter_map(Address::emergency_call_data).collect::<Vec<_>>(),
        "cells": message.access_networks().flat_map(AccessNetwork::cells).map(|cell| cell.to_string()).collect::<Vec<_>>(),
        "icid": message.charging_vector().and_then(ChargingVector::icid),
        "event": message.event().map(|event| event.value),
        "parts": message.parts().map(|part| part.content_type().map(|found| found.value)).collect::<Vec<_>>(),
        "location": message.geolocations().find_map(|location| message.part_for(location.uri())).map(|part| String::from_utf8_lossy(part.body())),
    })
}

#[test]
fn the_vectors_give_their_values_and_defects() {
    for vector in own_vectors("sip.jsonl") {
        let message = Message::parse(vector["message"].as_str().unwrap().as_bytes()).unwrap();
        let found = values(&message);
        for (name, expected) in vector["value"].as_object().unwrap() {
            assert_eq!(found.get(name), Some(expected), "{} {name}", vector["id"]);
        }
        let describe = |defect: &Defect<'_>| json!({"place": defect.place.to_string(), "scope": format!("{:?}", defect.scope).to_lowercase(), "offset": defect.offset});
        let defects = message.defects();
        assert_eq!(
            defects.iter().map(describe).collect::<Value>(),
            vector["defects"],
            "{} {defects:#?}",
            vector["id"]
        );
    }
}

#[test]
fn legal_messages_have_no_defect_and_frame_exactly() {
    for_any_input(|input| {
        let legal: LegalMessage = input.arbitrary()?;
        let stream = legal.as_bytes().repeat(2);
        let message = Message::parse(&stream).unwrap();
        assert_eq!(message.defects(), [], "{legal:?}");
        assert_eq!(message.as_bytes(), legal.as_bytes());
        assert_eq!(frame(&stream), Framing::Complete(legal.as_bytes().len()));
        assert!(
            message.from().and_then(Address::tag).is_some()
                && message.vias().all(|via| via.branch().is_some())
        );
        assert!(message.access_networks().all(|network| network.cell().is_some()));
        Ok(())
    });
}

#[test]
fn what_is_read_is_written_to_the_same_values() {
    for_any_input(|input| {
        let legal: LegalMessage = input.arbitrary()?;
        let message = Message::parse(legal.as_bytes()).unwrap();
        let mut buffer = [0; 16_384];
        let mut writer = match message.start_line() {
            StartLine::Request { method, uri } => Writer::request(&mut buffer, method, uri),
            StartLine::Response { status, reason } => Writer::response(&mut buffer, status, reason),
        };
        for header in message
            .headers()
            .filter(|h| !matches!(h.known_name(), Some(Name::ContentLength | Name::ContentType)))
        {
            writer.header(header.name(), header.value());
        }
        let length = match message.content() {
            Some(content) => writer.finish_with(content),
            None => writer.finish(),
        };
        assert_eq!(values(&Message::parse(&buffer[..length.unwrap()]).unwrap()), values(&message));
        Ok(())
    });
}

#[test]
fn damage_is_placed_inside_the_input_and_shown_as_text() {
    for_any_input(|input| {
        let mut seed = arbitrary::Unstructured::new(input.bytes(input.len() * 3 / 4)?);
        let bytes = damaged(seed.arbitrary::<LegalMessage>()?.as_bytes(), input)?;
        frame(&bytes);
        let Ok(message) = Message::parse(&bytes) else { return Ok(()) };
        values(&message);
        for defect in message.defects() {
            assert!(
                defect.offset <= bytes.len() && !defect.to_string().contains(char::is_control),
                "{defect:?}"
            );
        }
        Ok(())
    });
}

fn write_invite(buffer: &mut [u8]) -> Result<usize, WriteError> {
    let cell = Cell::Eutran { tac: 7, ecgi: "001-01-0019B01".parse().unwrap() };
    let parts = [
        Part::new("application/sdp", b"c=IN IP4 192.0.2.1\r\nm=audio 4 RTP/AVP 0"),
        Part::new("application/pidf+xml", b"<p/>").with_id("l@h"),
    ];
    Writer::request(buffer, Method::Invite, ServiceUrn::new("sos"))
        .via("UDP", "192.0.2.1", "z9hG4bK1")
        .named_address(Name::From, "A \"B\"", "tel:+15550100")
        .param("tag", 1)
        .address(Name::To, "urn:service:sos")
        .header(Name::CallId, "c")
        .cseq(1, Method::Invite)
        .address(Name::Contact, UriBuilder::new("sip:192.0.2.1").sos())
        .imei("90420156025763".parse().unwrap())
        .address(Name::Geolocation, "cid:l%40h")
        .geolocation_routing(true)
        .resource_priority("esnet", 1)
        .access_network("3GPP-E-UTRAN-FDD", cell)
        .charging_vector("i")
        .finish_multipart("b", &parts)
}

#[test]
fn writing_and_typed_reading_never_allocate() {
    let counted = allocation_counter::measure(|| {
        let mut buffer = [0; 1024];
        let length = write_invite(&mut buffer).unwrap();
        let invite = Message::parse(&buffer[..length]).unwrap();
        assert!(invite.request_uri().unwrap().is_equivalent(invite.to().unwrap().uri()));
        assert_eq!(invite.vias().next().unwrap().branch(), Some("z9hG4bK1"));
        assert_eq!(invite.from().unwrap().uri().number().unwrap().as_str(), "15550100");
        assert_eq!(invite.cseq().unwrap().method, Method::Invite);
        assert!(invite.contacts().all(|contact| contact.has_sos() && contact.imei().is_some()));
        assert_eq!(
            invite.part_for(invite.geolocations().next().unwrap().uri()).unwrap().body(),
            b"<p/>"
        );
        assert_eq!(invite.resource_priorities().next().unwrap().esnet(), Some(1));
        assert!(invite.access_networks().next().unwrap().cell().is_some());
        assert_eq!(invite.charging_vector().unwrap().icid(), Some("i"));
        assert_eq!(invite.sdp().unwrap().media().next().unwrap().port, 4);
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn every_cut_keeps_the_whole_headers_and_is_one_defect() {
    let mut buffer = [0; 1024];
    let length = write_invite(&mut buffer).unwrap();
    let whole = Message::parse(&buffer[..length]).unwrap();
    for end in "INVITE u".len()..length {
        let cut = Message::parse(&buffer[..end]).unwrap();
        assert!(
            cut.is_cut_short()
                && cut.headers().zip(whole.headers()).all(|(ours, theirs)| ours == theirs)
        );
        let kinds: Vec<_> = cut.defects().iter().map(|defect| defect.kind).collect();
        assert!(
            matches!(kinds[..], [DefectKind::HeadCutShort | DefectKind::BodyCutShort { .. }]),
            "{end}: {kinds:?}"
        );
        assert_eq!(write_invite(&mut [0; 1024][..end]), Err(WriteError::BufferFull(end)));
    }
}

#[test]
fn the_writer_refuses_what_breaks_the_grammar_and_names_the_field() {
    let refusal = |write: &dyn Fn(&mut Writer<'_>)| {
        let mut buffer = [0; 256];
        let mut writer = Writer::response(&mut buffer, 200, "OK");
        write(&mut writer);
        writer.finish().unwrap_err().to_string()
    };
    assert_eq!(
        refusal(&|w| _ = w.resource_priority("esnet", 5)),
        "Resource-Priority at offset 35: expected esnet.0 to esnet.4"
    );
    assert_eq!(
        refusal(&|w| _ = w.header("X", "a\r\nVia: b")),
        "header at offset 20: expected a value on one line"
    );
    assert!(
        refusal(&|w| _ = w.address(Name::To, "urn:service:sos..fire"))
            .starts_with("To at offset 37")
    );
    assert!(Writer::response(&mut [0; 64], 99, "").finish().is_err());
    assert!(
        Writer::response(&mut [0; 256], 200, "")
            .finish_multipart("b", &[Part::new("a/b", b"--b")])
            .is_err()
    );
}

#[test]
fn a_display_name_in_another_encoding_costs_nothing_else() {
    let message =
        Message::parse(b"SIP/2.0 200 OK\r\nf: \"J\xF6rg\" <sip:j@h>;tag=1\r\ni: c\r\n\r\n")
            .unwrap();
    assert_eq!((message.from().unwrap().tag(), message.call_id()), (Some("1"), Some("c")));
    assert_eq!((message.defects()[0].kind, message.defects()[0].offset), (DefectKind::NotUtf8, 21));
}

#[test]
fn nesting_beyond_the_limit_is_a_defect() {
    let mut text = String::from("SIP/2.0 200 OK\r\n");
    (0..1000).for_each(|level| {
        write!(text, "c: multipart/mixed;boundary=b{level}\r\n\r\n--b{level}\r\n").unwrap()
    });
    let message = Message::parse(text.as_bytes()).unwrap();
    assert_eq!(message.parts().count(), MAX_NESTING + 1);
    assert!(message.defects().iter().any(|defect| defect.kind == DefectKind::NestedTooDeep));
}

#[test]
#[ignore = "needs the reference material"]
fn the_torture_messages_are_judged_as_their_rfcs_say() {
    for (folder, expected) in
        [("sip/valid", Some(true)), ("sip/invalid", Some(false)), ("sip/semantic", None)]
    {
        for (name, bytes) in shared_files(folder) {
            let message = Message::parse(&bytes).unwrap();
            assert!(
                expected.is_none_or(|valid| message.is_valid() == valid),
                "{name}: {:?}",
                message.defects()
            );
            assert!(message.vias().next().is_some(), "{name}");
        }
    }
}
