import type { Key, Subkey } from 'openpgp';
import { LimitExceeded, messageOf, PithError } from '../errors';
import { armoredBlocks } from './armor';
import { type KeyMaterial, keyMaterial } from './key-material';
import { type KeyName, keyIdOf } from './signature-packet';

export const MAX_KEY_TEXT_BYTES = 1024 * 1024;

/** A primary key or one of its signing subkeys. */
export interface Signer extends KeyName {
  fingerprint: string;
  revoked: boolean;
  material?: KeyMaterial;
}

export interface PublicKey extends Signer {
  userIds: string[];
  subkeys: Signer[];
}

// openpgp checks no expiry when given null, which its types do not admit. Old packages outlive their keys.
const AT_ANY_TIME = null as unknown as Date;

function signerOf(key: Key | Subkey, revoked: boolean): Signer {
  const material = keyMaterial(key.keyPacket);
  return { keyId: key.getKeyID().toHex(), fingerprint: key.getFingerprint(), revoked, material };
}

async function describeKey(key: Key): Promise<PublicKey> {
  const openpgp = await import('openpgp');
  // rpm accepts DSA and short RSA keys, and the operator chose to trust this one.
  const config = {
    ...openpgp.config,
    allowMissingKeyFlags: true,
    minRSABits: 1024,
    rejectPublicKeyAlgorithms: new Set<never>(),
  };
  const revoked = await key.isRevoked(undefined, undefined, AT_ANY_TIME, config);
  const subkeys: Signer[] = [];
  for (const subkey of key.subkeys) {
    const isBound = await key
      .getSigningKey(subkey.getKeyID(), AT_ANY_TIME, undefined, config)
      .then(Boolean, () => false);
    if (isBound) subkeys.push(signerOf(subkey, false));
    else if (revoked || subkey.revocationSignatures.length > 0) subkeys.push(signerOf(subkey, true));
  }
  return { ...signerOf(key, revoked), userIds: key.getUserIDs(), subkeys };
}

/** Reads every key of every ASCII-armored block. `name` says in errors where the text came from. */
export async function readPublicKeys(armored: string, name: string): Promise<PublicKey[]> {
  if (Buffer.byteLength(armored) > MAX_KEY_TEXT_BYTES) {
    throw new LimitExceeded(`${name} is larger than the limit of ${MAX_KEY_TEXT_BYTES} bytes for public keys`);
  }
  if (/-----BEGIN [A-Z ]{0,20}PRIVATE KEY/.test(armored))
    throw new PithError(`${name} holds a private key; give only the public key`);
  const blocks = armoredBlocks(armored, 'PUBLIC KEY BLOCK');
  if (blocks.length === 0) {
    throw new PithError(`${name} holds no ASCII-armored OpenPGP public key; "gpg --export --armor" writes one`);
  }
  const openpgp = await import('openpgp');
  const keys: PublicKey[] = [];
  for (const [index, binaryKeys] of blocks.entries()) {
    try {
      if (binaryKeys.length === 0) throw new Error('it is empty or has no END line');
      for (const key of await openpgp.readKeys({ binaryKeys })) keys.push(await describeKey(key));
    } catch (error) {
      throw new PithError(`${name}: public key block ${index + 1} cannot be read: ${messageOf(error)}`);
    }
  }
  return keys;
}

/** Whether 8, 16, 40 or 64 lower-case hex digits name a key, by as much as is known of both. */
export function namesKey(id: string, { keyId, fingerprint }: KeyName): boolean {
  if (id.length <= 16) return keyId.endsWith(id);
  return fingerprint ? fingerprint === id : keyId === keyIdOf(id);
}

/** The key that a signature names, with its primary key. Among copies of a key, a revoked one wins. */
export function findSigner(keys: PublicKey[], issuer: KeyName): { signer: Signer; primary: PublicKey } | undefined {
  const found = keys.flatMap((primary) => {
    const revoked = keys.some((copy) => copy.revoked && copy.fingerprint === primary.fingerprint);
    return [primary, ...primary.subkeys]
      .filter((signer) => namesKey(issuer.fingerprint ?? issuer.keyId, signer))
      .map((signer) => ({ signer: { ...signer, revoked: revoked || signer.revoked }, primary }));
  });
  return found.find(({ signer }) => signer.revoked) ?? found[0];
}
