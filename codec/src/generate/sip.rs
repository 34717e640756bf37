//! The SIP messages of an emergency call (RFC 6881, TS 24.229 5.1.6).

use super::random::Random;
use crate::gad::Kind;
use crate::identity::{Cgi, Ecgi, Ncgi};
use crate::pidf::{CivicAddress, Location, Presence};
use crate::sip::{
    AlternativeService, Cell, Dialog, DialogInfo, DialogState, Method, Name, Part, UriBuilder,
    WriteError, Writer,
};

const DOMAIN: &str = "ims.example.net";
const SERVICES: &[&str] =
    &["sos", "sos", "sos.police", "sos.fire", "sos.ambulance", "sos.marine", "sos.ecall.manual"];
const SHAPES: &[Kind] = &[
    Kind::Point,
    Kind::Circle,
    Kind::Ellipse,
    Kind::Polygon,
    Kind::PointWithAltitude,
    Kind::Ellipsoid,
    Kind::Arc,
];
const PROVIDER: &str = r#"<EmergencyCallData.ProviderInfo xmlns="urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo"><DataProviderReference>1@example.net</DataProviderReference><DataProviderString>Example</DataProviderString><TypeOfProvider>Telecom Provider</TypeOfProvider><ContactURI>tel:+999100</ContactURI><Language>en</Language></EmergencyCallData.ProviderInfo>"#;

type Written = Result<usize, WriteError>;

/// One caller and one call.
struct Call<'r> {
    random: &'r mut Random,
    caller: String,
    service: String,
    host: String,
}

/// Most are requests that open a transaction, since a node drops a response that it does not await.
pub(super) fn message(random: &mut Random) -> (&'static str, Vec<u8>) {
    let (caller, service) = (format!("sip:+{}@{DOMAIN}", random.number()), random.pick(SERVICES));
    let host = format!("192.0.2.{}", random.within(1..=254));
    let call = &mut Call { random, caller, service: format!("urn:service:{service}"), host };
    let mut buffer = vec![0; 8192];
    let (kind, written) = match call.random.below(20) {
        0..11 => ("INVITE", call.invite(&mut buffer)),
        11..13 => ("REGISTER", call.register(&mut buffer)),
        13 => ("SUBSCRIBE", call.subscribe(&mut buffer)),
        14 => ("NOTIFY", call.notify(&mut buffer)),
        15 => ("UPDATE", call.update(&mut buffer)),
        16 => ("BYE", call.bye(&mut buffer)),
        _ => ("response to INVITE", call.response(&mut buffer)),
    };
    buffer.truncate(written.expect("every header is legal, and the buffer large enough"));
    (kind, buffer)
}

impl Call<'_> {
    fn sometimes(&mut self) -> bool {
        self.random.one_in(2)
    }

    fn request<'b>(
        &mut self,
        buffer: &'b mut [u8],
        method: Method<'_>,
        uri: &str,
        to: &str,
    ) -> Writer<'b> {
        let mut writer = Writer::request(buffer, method, uri);
        self.dialog(
            &mut writer,
            method,
            to,
            matches!(method, Method::Notify | Method::Update | Method::Bye),
        );
        writer.header(Name::MaxForwards, 70);
        writer
    }

    fn dialog(&mut self, writer: &mut Writer<'_>, method: Method<'_>, to: &str, has_to_tag: bool) {
        writer.via(
            "UDP",
            format_args!("{}:5060", self.host),
            format_args!("z9hG4bK{}", self.random.word(12)),
        );
        writer.flag("rport").address(Name::From, &self.caller).param("tag", self.random.word(8));
        writer.address(Name::To, to);
        if has_to_tag {
            writer.param("tag", self.random.word(8));
        }
        writer.header(Name::CallId, format_args!("{}@{}", self.random.word(16), self.host));
        writer.cseq(self.random.within(1..=9999), method);
    }

    fn contact(&self) -> String {
        format!("sip:{}:5060", self.host)
    }

    fn access_network(&mut self, writer: &mut Writer<'_>) {
        let area = self.random.service_area();
        let (plmn, tac, cell) = (area.plmn(), area.lac(), self.random.within(0..=0xFFF_FFFF));
        let cell = match self.random.below(6) {
            0 => Ok(("3GPP-GERAN", Cell::Geran(Cgi::new(plmn, tac, area.sac())))),
            1 => Ok(("3GPP-UTRAN-FDD", Cell::ServiceArea(area))),
            2 => Ncgi::new(plmn, cell.into())
                .map(|ncgi| ("3GPP-NR-FDD", Cell::Nr { tac: tac.into(), ncgi })),
            _ => Ecgi::new(plmn, cell).map(|ecgi| ("3GPP-E-UTRAN-FDD", Cell::Eutran { tac, ecgi })),
        };
        let (access, cell) = cell.expect("the cell has 28 bits");
        writer.access_network(access, cell);
    }

    fn invite(&mut self, buffer: &mut [u8]) -> Written {
        let (service, is_anonymous) = (self.service.clone(), self.random.one_in(6));
        if is_anonymous {
            self.caller = "sip:anonymous@anonymous.invalid".into();
        }
        let writer = &mut self.request(buffer, Method::Invite, &service, &service);
        writer.address(Name::Contact, self.contact()).imei(self.random.imei());
        self.access_network(writer);
        if !is_anonymous {
            writer.address(
                self.random.pick(&[Name::PPreferredIdentity, Name::PAssertedIdentity]),
                &self.caller,
            );
        }
        if self.sometimes() {
            writer.address(Name::Route, format_args!("sip:ecscf.{DOMAIN};lr"));
        }
        if self.sometimes() {
            writer.resource_priority("esnet", self.random.within(0..=4));
        }
        if self.sometimes() {
            writer.header(Name::Priority, "emergency").header(Name::Expires, 180);
        }
        if self.sometimes() {
            writer.charging_vector(self.random.word(16));
        }
        if self.random.one_in(4) {
            writer.address(Name::HistoryInfo, format_args!("sip:112@{DOMAIN}")).param("index", 1);
        }
        let sdp = format!(
            "v=0\r\no=- 1 1 IN IP4 {0}\r\ns=-\r\nc=IN IP4 {0}\r\nt=0 0\r\nm=audio {1} RTP/AVP 8\r\n",
            self.host,
            2 * self.random.within(5000..=30_000)
        );
        let mut parts = vec![Part::new("application/sdp", sdp.as_bytes())];
        if self.random.one_in(4) {
            let media_type = "application/EmergencyCallData.ProviderInfo+xml";
            writer.emergency_call_data("cid:provider@example.net", "ProviderInfo");
            parts.push(Part::new(media_type, PROVIDER.as_bytes()).with_id("provider@example.net"));
        }
        let (by_value, by_reference) = (!self.random.one_in(4), self.random.one_in(3));
        self.finish_with_location(writer, &parts, by_value, by_reference)
    }

    fn finish_with_location(
        &mut self,
        writer: &mut Writer<'_>,
        parts: &[Part<'_>],
        by_value: bool,
        by_reference: bool,
    ) -> Written {
        let document = Presence::new(format!("pres:caller@{DOMAIN}"), self.location()).to_string();
        let mut parts = parts.to_vec();
        if by_value {
            writer.address(Name::Geolocation, "cid:location@example.net");
            parts.push(
                Part::new(Presence::MEDIA_TYPE, document.as_bytes())
                    .with_id("location@example.net"),
            );
        }
        if by_reference {
            writer.address(
                Name::Geolocation,
                format_args!("https://lis.example.net/{}", self.random.word(12)),
            );
            writer.header(Name::Supported, "geolocation-http");
        }
        if by_value || by_reference {
            writer.geolocation_routing(!self.random.one_in(8));
        }
        match parts[..] {
            [only] => writer.finish_with(only),
            _ => writer.finish_multipart(&self.random.word(12), &parts),
        }
    }

    fn location(&mut self) -> Location<'static> {
        let mut location = Location::at(self.random.position(SHAPES));
        if self.random.one_in(4) {
            let number = self.random.within(1..=200).to_string();
            let fields =
                [("country", "AT"), ("A3", "Wien"), ("RD", "Ringstraße"), ("HNO", &number)];
            location.civic = Some(CivicAddress::new(
                fields.map(|(name, value)| (name.to_owned(), value.to_owned())),
            ));
            location.position.take_if(|_| self.sometimes());
        }
        location.velocity = self.random.one_in(4).then(|| self.random.velocity());
        location.method =
            self.sometimes().then(|| self.random.pick(&["GPS", "A-GPS", "Cell"]).into());
        location.timestamp = self.sometimes().then(|| "2026-01-01T10:00:00Z".into());
        location.retransmission_allowed = self.sometimes().then(|| self.sometimes());
        location.retention_expiry = self.sometimes().then(|| "2126-01-01T10:00:00Z".into());
        location
    }

    fn register(&mut self, buffer: &mut [u8]) -> Written {
        self.caller = format!("sip:{}@{DOMAIN}", self.random.imsi());
        let writer = &mut self.request(
            buffer,
            Method::Register,
            &format!("sip:{DOMAIN}"),
            &self.caller.clone(),
        );
        writer
            .address(Name::Contact, UriBuilder::new(self.contact()).sos())
            .imei(self.random.imei());
        self.access_network(writer);
        writer.header(Name::Expires, 3600).header(Name::Supported, "path").finish()
    }

    /// The LRF asks the E-CSCF to tell it of the call's end.
    fn subscribe(&mut self, buffer: &mut [u8]) -> Written {
        let ecscf = format!("sip:ecscf.{DOMAIN}");
        self.caller = format!("sip:lrf.{DOMAIN}");
        let writer = &mut self.request(buffer, Method::Subscribe, &ecscf, &ecscf);
        writer.address(Name::Contact, self.contact()).header(Name::Event, "dialog");
        if self.sometimes() {
            writer.param("call-id", self.random.word(16)).param("to-tag", self.random.word(8));
        }
        writer.header(Name::Accept, DialogInfo::MEDIA_TYPE).header(Name::Expires, 7200).finish()
    }

    fn notify(&mut self, buffer: &mut [u8]) -> Written {
        let (state, lrf) = (
            self.random.pick(&[
                DialogState::Early,
                DialogState::Confirmed,
                DialogState::Terminated,
            ]),
            format!("sip:lrf.{DOMAIN}"),
        );
        let mut dialog = Dialog::new(self.random.word(6), state);
        dialog.call_id = Some(self.random.word(16).into());
        let document =
            DialogInfo::new(self.random.within(0..=3), self.caller.clone(), vec![dialog])
                .to_string();
        self.caller = format!("sip:ecscf.{DOMAIN}");
        let writer = &mut self.request(buffer, Method::Notify, &lrf, &lrf);
        writer.address(Name::Contact, self.contact()).header(Name::Event, "dialog");
        writer.header(Name::SubscriptionState, "active").param("expires", 7200);
        writer.finish_with(Part::new(DialogInfo::MEDIA_TYPE, document.as_bytes()))
    }

    fn update(&mut self, buffer: &mut [u8]) -> Written {
        let writer = &mut self.request(
            buffer,
            Method::Update,
            "sip:psap.example.net",
            &self.service.clone(),
        );
        writer.address(Name::Contact, self.contact());
        self.finish_with_location(writer, &[], true, false)
    }

    fn bye(&mut self, buffer: &mut [u8]) -> Written {
        let writer =
            &mut self.request(buffer, Method::Bye, "sip:psap.example.net", &self.service.clone());
        if self.sometimes() {
            writer.header(Name::Reason, "Q.850;cause=16");
        }
        writer.finish()
    }

    fn response(&mut self, buffer: &mut [u8]) -> Written {
        let (status, reason) = self.random.pick(&[
            (180, "Ringing"),
            (300, "Multiple Choices"),
            (380, "Alternative Service"),
            (424, "Bad Location Information"),
        ]);
        let writer = &mut Writer::response(buffer, status, reason);
        self.dialog(writer, Method::Invite, &self.service.clone(), true);
        let psap = UriBuilder::new("sip:psap.example.net");
        match status {
            180 => writer.address(Name::Contact, psap).finish(),
            300 => {
                let key = format!("tel:+{}", self.random.number());
                writer
                    .address(Name::Contact, psap.headers(&[("P-Asserted-Identity", &key)]))
                    .finish()
            }
            380 => {
                let document =
                    AlternativeService::emergency("Emergency call", self.sometimes()).to_string();
                writer.finish_with(Part::new(AlternativeService::MEDIA_TYPE, document.as_bytes()))
            }
            _ => writer.geolocation_error(100, "Cannot Process Location").finish(),
        }
    }
}
