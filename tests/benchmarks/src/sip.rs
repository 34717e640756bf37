//! SIP against rsip: an INVITE, and the parts of its Via, From, To, CSeq and Contact.

use rsip::prelude::*;
use sostrace_codec::sip::{Address, Message};

use crate::digest::Digest;
use crate::race::Races;

/// rsip refuses a service URN, so this call dials the number.
const HEAD: &str = "INVITE sip:112@ims.example.net;user=phone SIP/2.0
Via: SIP/2.0/UDP 192.0.2.10:5060;branch=z9hG4bK74bf9a1c03d2e5;rport
Max-Forwards: 70
Route: <sip:pcscf.ims.example.net:5060;lr>
From: <sip:999200000001@ims.example.net>;tag=9fxced76sl
To: <sip:112@ims.example.net;user=phone>
Call-ID: 3848276298220188511@192.0.2.10
CSeq: 31862 INVITE
Contact: <sip:999200000001@192.0.2.10:5060;transport=udp>;expires=600
P-Preferred-Identity: <sip:999200000001@ims.example.net>
P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100070019B01
P-Charging-Vector: icid-value=1234bc9876e;orig-ioi=ims.example.net
Geolocation: <https://lis.example.net/location/357yc6s64ceyoiuy5ax3o>
Geolocation-Routing: yes
Resource-Priority: esnet.1
Supported: 100rel, precondition, timer, geolocation
Allow: INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, NOTIFY, OPTIONS
Accept: application/sdp, application/3gpp-ims+xml
Session-Expires: 1800
User-Agent: Example Handset 4.2
Content-Type: application/sdp
";

const BODY: &str = "v=0
o=- 2987933615 2987933615 IN IP4 192.0.2.10
s=-
c=IN IP4 192.0.2.10
t=0 0
m=audio 49152 RTP/AVP 97 98 99 100
b=AS:41
a=rtpmap:97 AMR-WB/16000/1
a=fmtp:97 mode-change-capability=2;max-red=220
a=rtpmap:98 telephone-event/16000
a=fmtp:98 0-15
a=rtpmap:99 AMR/8000/1
a=rtpmap:100 telephone-event/8000
a=curr:qos local none
a=curr:qos remote none
a=des:qos mandatory local sendrecv
a=des:qos optional remote sendrecv
a=ptime:20
a=maxptime:240
a=sendrecv
";

pub fn run(races: &mut Races) {
    let (head, body) = (HEAD.replace('\n', "\r\n"), BODY.replace('\n', "\r\n"));
    let invite = format!("{head}Content-Length: {}\r\n\r\n{body}", body.len());
    races.decode("SIP parse: INVITE, five typed headers", 5.0, invite.as_bytes(), ours, peer);
}

fn ours(bytes: &[u8]) -> u64 {
    let (message, d) = (Message::parse(bytes).unwrap(), &mut Digest::default());
    let user = |d: &mut Digest, address: Address| {
        let uri = address.uri().as_sip().unwrap();
        d.text(uri.user().unwrap().as_str());
        d.number(uri.host_port().port().unwrap_or(0));
        d.number(uri.params().count() as i64);
    };
    let (via, from, cseq) =
        (message.vias().next().unwrap(), message.from().unwrap(), message.cseq().unwrap());
    d.text(message.request_uri().unwrap().as_sip().unwrap().user().unwrap().as_str());
    d.text(via.branch().unwrap());
    d.number(via.sent_by.port().unwrap());
    d.number(via.transport == "UDP");
    d.text(from.tag().unwrap());
    d.number(cseq.number);
    d.number(Some(cseq.method) == message.method());
    for address in [from, message.to().unwrap(), message.contacts().next().unwrap()] {
        user(d, address);
    }
    d.number(message.body().len() as i64);
    d.0
}

fn peer(bytes: &[u8]) -> u64 {
    let (message, d) = (rsip::Request::try_from(bytes).unwrap(), &mut Digest::default());
    let via = message.via_header().unwrap().typed().unwrap();
    let from = message.from_header().unwrap().typed().unwrap();
    let to = message.to_header().unwrap().typed().unwrap();
    let cseq = message.cseq_header().unwrap().typed().unwrap();
    let contact = message.contact_header().unwrap().typed().unwrap();
    let port = |uri: &rsip::Uri| uri.port().map_or(0, |port| *port.value());
    d.text(message.uri.user().unwrap());
    d.text(via.branch().unwrap().value());
    d.number(port(&via.uri));
    d.number(via.transport == rsip::Transport::Udp);
    d.text(from.tag().unwrap().value());
    d.number(cseq.seq);
    d.number(cseq.method == message.method);
    for uri in [&from.uri, &to.uri, &contact.uri] {
        d.text(uri.user().unwrap());
        d.number(port(uri));
        d.number(uri.params.len() as i64);
    }
    d.number(message.body.len() as i64);
    d.0
}
