//! The requests and responses of a 5G core's services.

use serde_json::{Value, json};
use sostrace_codec::sbi::{Body, Part, geographic_area};

use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::network::Node;

const BOUNDARY: &str = "=-sostrace-boundary";
pub const CONTENT_ID: &str = "payload";

/// A request that awaits its response, on each of its hops.
#[must_use]
pub struct SbiTransaction(Vec<([Node; 2], u64)>);

impl SbiTransaction {
    /// A GET if the body is empty. It passes through the SCP if the call has one.
    pub fn request(
        call: &mut Call,
        [client, server]: [Node; 2],
        path: &str,
        body: Vec<u8>,
    ) -> Self {
        let way = if call.has_scp { &[client, Node::Scp, server][..] } else { &[client, server] };
        let hops: Vec<_> =
            way.windows(2).map(|hop| ([hop[0], hop[1]], call.connection())).collect();
        for &([from, to], stream) in &hops {
            call.send_with(from, to, Protocol::Sbi, Ok(body.clone()), |packet| {
                (packet.connection, packet.target) = (Some(stream), Some(path.into()));
            });
        }
        Self(hops)
    }

    pub fn post(call: &mut Call, ends: [Node; 2], path: &str, body: &Value) -> Self {
        Self::request(call, ends, path, body.to_string().into())
    }

    /// A null body is left out.
    pub fn respond(self, call: &mut Call, status: u16, body: &Value) {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        for ([client, server], stream) in self.0.into_iter().rev() {
            call.send_with(server, client, Protocol::Sbi, Ok(body.clone().into()), |packet| {
                (packet.connection, packet.status) = (Some(stream), Some(status));
            });
        }
    }

    pub fn accept(self, call: &mut Call) {
        self.respond(call, 204, &Value::Null);
    }

    pub fn refuse(self, call: &mut Call, status: u16, cause: &str) {
        self.respond(call, status, &json!({"status": status, "cause": cause}));
    }

    /// The client resets its stream.
    pub fn reset(self, call: &mut Call) {
        for ([client, server], stream) in self.0 {
            call.send_with(client, server, Protocol::Sbi, Ok(Vec::new()), |packet| {
                (packet.connection, packet.is_reset) = (Some(stream), true);
            });
        }
    }
}

pub fn multipart(json: &Value, media_type: &str, payload: &[u8]) -> Vec<u8> {
    Body::new(json.to_string().as_bytes(), [Part::new(media_type, CONTENT_ID, payload)])
        .to_multipart(BOUNDARY)
}

/// Adds the members of `more` to `body`.
pub fn with(mut body: Value, more: Value) -> Value {
    if let (Some(body), Value::Object(more)) = (body.as_object_mut(), more) {
        body.extend(more);
    }
    body
}

pub fn without(mut body: Value, names: &[&str]) -> Value {
    body.as_object_mut()
        .into_iter()
        .for_each(|own| own.retain(|name, _| !names.contains(&&name[..])));
    body
}

/// What a path names the caller by.
pub fn ue_id(call: &Call) -> String {
    call.caller.imsi().map_or_else(|| pei(call), |imsi| format!("imsi-{imsi}"))
}

fn pei(call: &Call) -> String {
    format!("imei-{}{}", call.caller.imei, call.caller.imei.check_digit())
}

pub fn identities(call: &Call) -> Value {
    match call.caller.sim {
        Some(sim) => {
            json!({"supi": ue_id(call), "gpsi": format!("msisdn-{}", sim.msisdn), "pei": pei(call)})
        }
        None => json!({"pei": pei(call)}),
    }
}

/// The NF instance id of a node.
pub fn instance(node: Node) -> String {
    format!("00000000-0000-4000-8000-{:012x}", node as u8)
}

pub fn plmn(place: Place) -> Value {
    json!({"mcc": place.plmn.mcc(), "mnc": place.plmn.mnc()})
}

pub fn cell(place: Place) -> Value {
    json!({"ncgi": {"plmnId": plmn(place), "nrCellId": format!("{:09x}", place.ecgi().eci())}})
}

pub fn location(place: Place) -> Value {
    let area: Value = serde_json::from_str(&geographic_area(&place.position())).unwrap_or_default();
    with(json!({"locationEstimate": area, "ageOfLocationEstimate": place.age}), cell(place))
}
