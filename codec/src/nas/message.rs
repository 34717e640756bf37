use super::{EPS_MOBILITY, EPS_SESSION, FIVE_GS_MOBILITY, Identities, PROTECTED_AND_CIPHERED};
use super::{FIVE_GS_SESSION, System, eps, five_gs};
use crate::carrier::{Error, ErrorKind, Writer, codes};

codes! {
    /// The protocol discriminator in the high octet, and the message type in the low one.
    MessageType(u16) {
        EPS_ACTIVATE_DEFAULT_BEARER_REQUEST = 0x02c1 "Activate Default EPS Bearer Context Request",
        EPS_DEACTIVATE_BEARER_REQUEST = 0x02cd "Deactivate EPS Bearer Context Request",
        EPS_PDN_CONNECTIVITY_REQUEST = 0x02d0 "PDN Connectivity Request",
        EPS_PDN_CONNECTIVITY_REJECT = 0x02d1 "PDN Connectivity Reject",
        EPS_SERVICE_REQUEST = 0x0700 "Service Request",
        EPS_ATTACH_REQUEST = 0x0741 "Attach Request",
        EPS_ATTACH_ACCEPT = 0x0742 "Attach Accept",
        EPS_ATTACH_COMPLETE = 0x0743 "Attach Complete",
        EPS_ATTACH_REJECT = 0x0744 "Attach Reject",
        EPS_DETACH_REQUEST = 0x0745 "Detach Request",
        EPS_DETACH_ACCEPT = 0x0746 "Detach Accept",
        EPS_TRACKING_AREA_UPDATE_REQUEST = 0x0748 "Tracking Area Update Request",
        EPS_TRACKING_AREA_UPDATE_ACCEPT = 0x0749 "Tracking Area Update Accept",
        EPS_TRACKING_AREA_UPDATE_REJECT = 0x074b "Tracking Area Update Reject",
        EPS_EXTENDED_SERVICE_REQUEST = 0x074c "Extended Service Request",
        EPS_SERVICE_REJECT = 0x074e "Service Reject",
        EPS_GUTI_REALLOCATION_COMMAND = 0x0750 "GUTI Reallocation Command",
        EPS_AUTHENTICATION_REQUEST = 0x0752 "Authentication Request",
        EPS_AUTHENTICATION_RESPONSE = 0x0753 "Authentication Response",
        EPS_AUTHENTICATION_REJECT = 0x0754 "Authentication Reject",
        EPS_IDENTITY_REQUEST = 0x0755 "Identity Request",
        EPS_IDENTITY_RESPONSE = 0x0756 "Identity Response",
        EPS_SECURITY_MODE_COMMAND = 0x075d "Security Mode Command",
        EPS_SECURITY_MODE_COMPLETE = 0x075e "Security Mode Complete",
        EPS_DOWNLINK_GENERIC_NAS_TRANSPORT = 0x0768 "Downlink Generic NAS Transport",
        EPS_UPLINK_GENERIC_NAS_TRANSPORT = 0x0769 "Uplink Generic NAS Transport",
        FIVE_GS_SESSION_ESTABLISHMENT_REQUEST = 0x2ec1 "PDU Session Establishment Request",
        FIVE_GS_SESSION_ESTABLISHMENT_ACCEPT = 0x2ec2 "PDU Session Establishment Accept",
        FIVE_GS_SESSION_ESTABLISHMENT_REJECT = 0x2ec3 "PDU Session Establishment Reject",
        FIVE_GS_SESSION_RELEASE_COMMAND = 0x2ed3 "PDU Session Release Command",
        FIVE_GS_REGISTRATION_REQUEST = 0x7e41 "Registration Request",
        FIVE_GS_REGISTRATION_ACCEPT = 0x7e42 "Registration Accept",
        FIVE_GS_REGISTRATION_COMPLETE = 0x7e43 "Registration Complete",
        FIVE_GS_REGISTRATION_REJECT = 0x7e44 "Registration Reject",
        FIVE_GS_DEREGISTRATION_REQUEST = 0x7e45 "Deregistration Request",
        FIVE_GS_NETWORK_DEREGISTRATION_REQUEST = 0x7e47 "Deregistration Request",
        FIVE_GS_SERVICE_REQUEST = 0x7e4c "Service Request",
        FIVE_GS_SERVICE_REJECT = 0x7e4d "Service Reject",
        FIVE_GS_SERVICE_ACCEPT = 0x7e4e "Service Accept",
        FIVE_GS_CONFIGURATION_UPDATE_COMMAND = 0x7e54 "Configuration Update Command",
        FIVE_GS_AUTHENTICATION_REQUEST = 0x7e56 "Authentication Request",
        FIVE_GS_AUTHENTICATION_RESPONSE = 0x7e57 "Authentication Response",
        FIVE_GS_AUTHENTICATION_REJECT = 0x7e58 "Authentication Reject",
        FIVE_GS_IDENTITY_REQUEST = 0x7e5b "Identity Request",
        FIVE_GS_IDENTITY_RESPONSE = 0x7e5c "Identity Response",
        FIVE_GS_SECURITY_MODE_COMMAND = 0x7e5d "Security Mode Command",
        FIVE_GS_SECURITY_MODE_COMPLETE = 0x7e5e "Security Mode Complete",
        FIVE_GS_UL_NAS_TRANSPORT = 0x7e67 "UL NAS Transport",
        FIVE_GS_DL_NAS_TRANSPORT = 0x7e68 "DL NAS Transport",
    }
}

impl MessageType {
    /// The system that it belongs to.
    pub const fn system(self) -> System {
        match (self.0 >> 8) as u8 {
            FIVE_GS_MOBILITY | FIVE_GS_SESSION => System::FiveGs,
            _ => System::Eps,
        }
    }

    pub(super) const fn is_for_session(self) -> bool {
        matches!((self.0 >> 8) as u8, EPS_SESSION | FIVE_GS_SESSION)
    }
}

/// What a transport message carries for another protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Container<'a> {
    /// The generic message container type of EPS, or the payload container type of 5GS.
    pub kind: u8,
    /// The other protocol's message.
    pub payload: &'a [u8],
    /// The additional information, empty if absent. For LPP it is the routing identifier.
    pub additional_information: &'a [u8],
}

impl<'a> Container<'a> {
    /// A container for an LPP message. In EPS the routing identifier is LCS-AP's four-octet
    /// Correlation ID.
    pub const fn lpp(system: System, payload: &'a [u8], routing_identifier: &'a [u8]) -> Self {
        Self { kind: lpp_kind(system), payload, additional_information: routing_identifier }
    }

    pub(super) fn write(&self, additional_id: u8, writer: &mut Writer) -> Result<(), Error> {
        const ADDITIONAL: &str = "NAS additional information";
        writer.u8(self.kind, "NAS container type")?;
        writer.prefixed_bytes(2, self.payload, "NAS container")?;
        if self.additional_information.is_empty() {
            return Ok(());
        }
        writer.u8(additional_id, ADDITIONAL)?;
        writer.prefixed_bytes(1, self.additional_information, ADDITIONAL)
    }
}

const fn lpp_kind(system: System) -> u8 {
    match system {
        System::Eps => 1,
        System::FiveGs => 3,
    }
}

/// What a plain EPS or 5GS message says that bears on locating a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its type.
    pub kind: MessageType,
    /// The sender's identities.
    pub identities: Identities,
    /// Whether it attaches, registers or asks for service for an emergency.
    pub emergency: bool,
    /// The algorithm that a Security Mode Command selects; 0 is the null one.
    pub ciphering_algorithm: Option<u8>,
    /// What a transport message carries.
    pub container: Option<Container<'a>>,
}

impl<'a> Message<'a> {
    /// A message with nothing in it yet.
    pub fn new(kind: MessageType) -> Self {
        let identities = Identities::default();
        Self { kind, identities, emergency: false, ciphering_algorithm: None, container: None }
    }

    /// A transport message to the handset.
    pub fn downlink(system: System, container: Container<'a>) -> Self {
        let kind = match system {
            System::Eps => MessageType::EPS_DOWNLINK_GENERIC_NAS_TRANSPORT,
            System::FiveGs => MessageType::FIVE_GS_DL_NAS_TRANSPORT,
        };
        Self { container: Some(container), ..Self::new(kind) }
    }

    /// A transport message from the handset.
    pub fn uplink(system: System, container: Container<'a>) -> Self {
        let kind = match system {
            System::Eps => MessageType::EPS_UPLINK_GENERIC_NAS_TRANSPORT,
            System::FiveGs => MessageType::FIVE_GS_UL_NAS_TRANSPORT,
        };
        Self { kind, ..Self::downlink(system, container) }
    }

    /// The LPP message in its container.
    pub fn lpp(&self) -> Option<&'a [u8]> {
        let container = self.container?;
        (container.kind == lpp_kind(self.kind.system())).then_some(container.payload)
    }

    /// Writes it as a plain message, with fixed values for the elements that it does not keep.
    ///
    /// The types that can be written are Attach and Registration Request, Identity Response,
    /// Security Mode Command and Complete, and the transport messages.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.write(Writer::new(buffer))
    }

    /// Writes it behind an "integrity protected and ciphered" header, under the null cipher.
    pub fn encode_protected(
        &self,
        mac: u32,
        sequence: u8,
        buffer: &mut [u8],
    ) -> Result<usize, Error> {
        const HEADER: &str = "NAS security header";
        let mut writer = Writer::new(buffer);
        match self.kind.system() {
            System::Eps => writer.u8(PROTECTED_AND_CIPHERED << 4 | EPS_MOBILITY, HEADER)?,
            System::FiveGs => writer.put(&[FIVE_GS_MOBILITY, PROTECTED_AND_CIPHERED], HEADER)?,
        }
        writer.be(mac, 4, HEADER)?;
        writer.u8(sequence, HEADER)?;
        self.write(writer)
    }

    fn write(&self, mut writer: Writer) -> Result<usize, Error> {
        match self.kind.system() {
            System::Eps => eps::write(self, &mut writer)?,
            System::FiveGs => five_gs::write(self, &mut writer)?,
        }
        Ok(writer.length())
    }

    pub(super) fn write_container(
        &self,
        additional_id: u8,
        writer: &mut Writer,
    ) -> Result<(), Error> {
        let missing = Error::new("NAS container", writer.length(), ErrorKind::Missing);
        self.container.ok_or(missing)?.write(additional_id, writer)
    }

    /// Writes a Security Mode Command: integrity algorithm 2, key set 0, all capabilities.
    pub(super) fn write_algorithms(&self, writer: &mut Writer) -> Result<(), Error> {
        const FIELD: &str = "NAS security algorithms";
        let ciphering = writer.fit(self.ciphering_algorithm.unwrap_or(0), 3, FIELD)?;
        writer.put(&[ciphering << 4 | 2, 0, 2, 0xf0, 0xf0], FIELD)
    }

    pub(super) fn unwritable(&self) -> Error {
        Error::invalid("NAS message type", 1, "one that can be written", self.kind.0)
    }
}
