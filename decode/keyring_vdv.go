package decode

import (
	"errors"
	"slices"

	"kontrollwerk/decode/vdv"
)

// addVDV adds the roots first, so that the sub-CAs can be checked against them.
func (b *ringBuilder) addVDV(entries []Key) {
	type subCA struct {
		entry  Key
		signed vdv.SignedCertificate
		stated vdv.Certificate // zero if the content lies inside the signature
	}
	var subCAs []subCA
	for _, entry := range entries {
		signed, err := vdv.ParseCertificate(entry.Material)
		var stated vdv.Certificate
		if err == nil && signed.Content != nil {
			stated, err = vdv.ParseCertificateContent(signed.Content)
		}
		switch {
		case err != nil:
			b.report(entry, "skipped: "+err.Error())
		case stated.IsCA() && stated.CA == stated.Signer:
			b.addRoot(entry, signed, stated)
		default:
			subCAs = append(subCAs, subCA{entry, signed, stated})
		}
	}
	for _, sub := range subCAs {
		if err := b.addSubCA(sub.entry, sub.signed, sub.stated); err != nil {
			b.report(sub.entry, "skipped: "+err.Error())
		}
	}
}

func (b *ringBuilder) addRoot(entry Key, signed vdv.SignedCertificate, root vdv.Certificate) {
	if _, err := signed.Open(root.Key); err != nil && !errors.Is(err, vdv.ErrUnsigned) {
		b.report(entry, "skipped: the root's own signature fails")
		return
	}
	b.roots = append(b.roots, b.addAuthority(entry, root))
}

var errNotAuthority = errors.New("the certificate of a SAM, not of a CA")

func (b *ringBuilder) addSubCA(entry Key, signed vdv.SignedCertificate, stated vdv.Certificate) error {
	certificate, root, err := b.openSubCA(signed, stated)
	if err != nil {
		return err
	}
	if !certificate.IsCA() {
		return errNotAuthority
	}
	if root == nil && signed.Signature != nil {
		b.report(entry, "trusted without a check, since its root "+certificate.Signer.String()+" is missing")
	}
	entry.ValidUntil = lastSecond(certificate.Expiry)
	key := b.addAuthority(entry, certificate)
	if root != nil {
		key.joinTrustSets(root.TrustSets)
	}
	// Stripping its signature must not free a sub-CA from its root's revocation.
	for _, named := range b.rootsNamed(certificate.Signer) {
		if named.Revoked && (root == nil || root == named) {
			key.revoke(named.RevokedFrom)
		}
	}
	return nil
}

// openSubCA gives no root for a certificate that is readable and cannot be checked.
func (b *ringBuilder) openSubCA(signed vdv.SignedCertificate, stated vdv.Certificate) (vdv.Certificate, *ringKey, error) {
	roots, failure := b.roots, errors.New("none of the known roots opens it: its root is missing, or it is damaged")
	if signed.Content != nil {
		if roots = b.rootsNamed(stated.Signer); len(roots) == 0 || signed.Signature == nil {
			return stated, nil, nil
		}
		failure = errors.New("its signature fails under root " + stated.Signer.String())
	}
	for _, root := range roots {
		certificate, err := signed.Open(root.vdv.Key)
		if err == nil && certificate.Signer == root.vdv.CA {
			return certificate, root, nil
		}
		if !errors.Is(err, vdv.ErrBadSignature) {
			failure = errors.New("its signature fails under root " + root.vdv.CA.String())
		}
	}
	return vdv.Certificate{}, nil, failure
}

func (b *ringBuilder) rootsNamed(name vdv.CAR) []*ringKey {
	return slices.DeleteFunc(slices.Clone(b.roots), func(root *ringKey) bool { return root.vdv.CA != name })
}

func (b *ringBuilder) addAuthority(entry Key, certificate vdv.Certificate) *ringKey {
	name := VDVKeyName(certificate.CA)
	same := func(k *ringKey) bool { return k.vdv.Key.Equal(certificate.Key) }
	key := b.findOrAdd(name, &ringKey{Signer: Signer{Name: name}, vdv: certificate}, same)
	if sameButForCountry(entry.Name, name) {
		b.findOrAdd(entry.Name, key, same)
	} else {
		entry.Name = name
	}
	key.Test = key.Test || certificate.CA.IsTest() || certificate.Signer.IsTest()
	key.join(entry, b.revocations)
	return key
}
