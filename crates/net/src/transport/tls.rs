//! Mutual TLS, with each certificate bound to a party or to the proxy.

use std::io;
use std::path::Path;
use std::sync::Arc;

use baton_job::{Failure, text};
use rustls::client::{Resumption, verify_server_name};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::version::TLS13;
use rustls::{
    AlertDescription, CertificateError, ClientConfig, Error, InvalidMessage, RootCertStore,
    ServerConfig,
};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};

use super::Stream;
use super::certs::CA_FILE;
use crate::role::Role;

/// The answer to a caller if only one of the two uses TLS: the alert "insufficient security",
/// which TLS itself never sends here.
pub(crate) const NO_TLS_ALERT: [u8; 7] = [0x15, 3, 3, 0, 2, 2, 71];
/// Short records, so that even a slow link completes one well within the frame timeout.
const RECORD_BYTES: usize = 4096;
pub(crate) const ADVICE: &str = "TLS cannot bear flipped bits: if the network flips them, use --scheme \
                                 direct without [tls], as `party init --no-tls` writes it";
const FIX: &str =
    "give each host ca.pem and its own certificate and key, all from one `party init`";

/// One host's certificate, and the CA that it trusts.
#[derive(Clone)]
pub(crate) struct Tls {
    connector: TlsConnector,
    acceptor: TlsAcceptor,
    parties: usize,
}

impl Tls {
    /// Loads the files of `role`, and checks its certificate as its peers will.
    pub(crate) fn load(dir: &Path, role: Role, parties: usize) -> Result<Self, Failure> {
        let [cert, key] =
            ["pem", "key"].map(|ending| dir.join(format!("{}.{ending}", role.file_stem())));
        let authority = dir.join(CA_FILE);
        let provider = Arc::new(aws_lc_rs::default_provider());

        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(read(&authority, "certificate")?);
        let roots = Arc::new(roots);
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone())
            .build()
            .map_err(|_| unfit(&authority, "holds no usable certificate"))?;

        let chain = read(&cert, "certificate")?;
        verifier
            .verify_client_cert(&chain[0], &chain[1..], UnixTime::now())
            .map_err(|error| unfit(&cert, &flaw(&error, parties).unwrap_or(error.to_string())))?;
        if !names(&chain[0], role) {
            let whose = belongs_to(holder(&chain[0], parties));
            return Err(unfit(&cert, &format!("{whose}, not to {role}")));
        }
        let secret: PrivateKeyDer<'_> = read(&key, "private key")?.swap_remove(0);

        let configure = || -> Result<(ClientConfig, ServerConfig), Error> {
            let client = ClientConfig::builder_with_provider(provider.clone())
                .with_protocol_versions(&[&TLS13])?
                .with_root_certificates(roots)
                .with_client_auth_cert(chain.clone(), secret.clone_key())?;
            let server = ServerConfig::builder_with_provider(provider)
                .with_protocol_versions(&[&TLS13])?
                .with_client_cert_verifier(verifier)
                .with_single_cert(chain, secret)?;
            Ok((client, server))
        };
        let (mut client, mut server) = configure()
            .map_err(|error| unfit(&key, &format!("is not the certificate's key ({error})")))?;
        client.resumption = Resumption::disabled();
        client.max_fragment_size = Some(RECORD_BYTES);
        server.send_tls13_tickets = 0;
        server.max_fragment_size = Some(RECORD_BYTES);
        Ok(Self {
            connector: Arc::new(client).into(),
            acceptor: Arc::new(server).into(),
            parties,
        })
    }

    /// Opens a session with `whom`, and with nobody else.
    pub(crate) async fn connect(
        &self,
        whom: Role,
        stream: Stream,
    ) -> io::Result<TlsStream<Stream>> {
        let name: ServerName<'static> = whom.dns_name().try_into().map_err(io::Error::other)?;
        // An alert about this host's certificate comes later, and encrypted. Here a flip has made it.
        let distrust = |error: io::Error| match cause(&error) {
            Some(Error::AlertReceived(alert)) if complaint(*alert).is_some() => {
                io::Error::other(Error::DecryptError)
            }
            _ => error,
        };
        let stream = self.connector.connect(name, stream).await;
        Ok(stream.map_err(distrust)?.into())
    }

    /// Opens a session with any holder of a certificate from the CA.
    pub(crate) async fn accept(&self, stream: Stream) -> io::Result<TlsStream<Stream>> {
        Ok(self.acceptor.accept(stream).await?.into())
    }

    /// What is wrong if the other side of `stream` says that it is `claimed`.
    pub(crate) fn check(&self, stream: &TlsStream<Stream>, claimed: Role) -> Result<(), String> {
        let chain = stream.get_ref().1.peer_certificates().unwrap_or(&[]);
        if chain.first().is_some_and(|cert| names(cert, claimed)) {
            return Ok(());
        }
        let whose = belongs_to(chain.first().and_then(|cert| holder(cert, self.parties)));
        Err(format!("the certificate shown for {claimed} {whose}"))
    }

    /// Words for an error that a certificate or a setting caused, and that trying again cannot
    /// mend. Damage in transit gives other errors, since certificates travel encrypted.
    pub(crate) fn explain(&self, error: &io::Error) -> Option<String> {
        Some(match cause(error)? {
            Error::AlertReceived(AlertDescription::InsufficientSecurity) => {
                mismatch("does not use")
            }
            Error::AlertReceived(alert) => {
                format!(
                    "it refuses this host's certificate {}; {FIX}",
                    complaint(*alert)?
                )
            }
            error => format!("its certificate {}; {FIX}", flaw(error, self.parties)?),
        })
    }
}

fn cause(error: &io::Error) -> Option<&Error> {
    error.get_ref()?.downcast_ref()
}

/// What an alert has against a certificate.
fn complaint(alert: AlertDescription) -> Option<&'static str> {
    match alert {
        AlertDescription::CertificateExpired => Some("as expired or not yet valid"),
        AlertDescription::UnknownCA => Some("as coming from another CA"),
        AlertDescription::BadCertificate => Some("as not the one that it expected here"),
        _ => None,
    }
}

/// Whether flipped bits are the likely cause of `error`. What is no TLS at all comes from a stranger.
pub(crate) fn is_damage(error: &io::Error) -> bool {
    use AlertDescription::{BadRecordMac, DecodeError, IllegalParameter};
    use InvalidMessage::{InvalidContentType, UnknownProtocolVersion};
    match cause(error) {
        Some(Error::InvalidMessage(InvalidContentType | UnknownProtocolVersion)) => false,
        Some(Error::AlertReceived(BadRecordMac | DecodeError | IllegalParameter)) => true,
        Some(Error::DecryptError | Error::InvalidMessage(_) | Error::PeerMisbehaved(_)) => true,
        _ => false,
    }
}

pub(crate) fn mismatch(verb: &str) -> String {
    format!("it {verb} TLS; have [tls] in every peers.toml or in none")
}

/// Whether a connection starts as that of a host with TLS does, when it dials or is dialled in vain.
pub(crate) fn is_spoken_in(start: &[u8]) -> bool {
    // A record with a ClientHello. The gaps are their lengths.
    matches!(start, [0x16, 3, 1, _, _, 1, 0, _, _, 3, 3, ..]) || start.starts_with(&NO_TLS_ALERT)
}

/// What is wrong with a certificate, as the end of a sentence about it.
fn flaw(error: &Error, parties: usize) -> Option<String> {
    let Error::InvalidCertificate(error) = error else {
        return None;
    };
    Some(match error {
        CertificateError::Expired | CertificateError::ExpiredContext { .. } => "has expired".into(),
        CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. } => {
            "is not valid yet (is the clock right?)".into()
        }
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            format!("is from another CA than {CA_FILE}")
        }
        CertificateError::NotValidForNameContext { presented, .. } => {
            let shown = |role: &Role| presented.iter().any(|it| it.contains(&role.dns_name()));
            belongs_to(Role::all(parties).find(shown))
        }
        other => format!("is not valid ({other})"),
    })
}

fn belongs_to(holder: Option<Role>) -> String {
    match holder {
        Some(role) => format!("belongs to {role}"),
        None => "belongs to nobody in this cluster".to_owned(),
    }
}

fn holder(cert: &CertificateDer<'_>, parties: usize) -> Option<Role> {
    Role::all(parties).find(|&role| names(cert, role))
}

fn names(cert: &CertificateDer<'_>, role: Role) -> bool {
    let names = |name: ServerName<'_>| {
        ParsedCertificate::try_from(cert).is_ok_and(|it| verify_server_name(&it, &name).is_ok())
    };
    role.dns_name().try_into().is_ok_and(names)
}

/// The PEM sections of one kind in a file; there is at least one.
fn read<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>, Failure> {
    let pem = text::read(path).map_err(|error| Failure::network(format!("{error}; {FIX}")))?;
    match T::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<T>, _>>() {
        Ok(sections) if !sections.is_empty() => Ok(sections),
        _ => Err(unfit(path, &format!("holds no {kind} in PEM form"))),
    }
}

fn unfit(path: &Path, problem: &str) -> Failure {
    Failure::network(format!("{} {problem}; {FIX}", path.display()))
}
