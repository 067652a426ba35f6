package motics_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/decode/vdv/motics"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/lab/ticketgen/vdvgen"
)

var (
	now     = time.Date(2026, 11, 3, 7, 30, 0, 0, time.UTC)
	barcode = []byte("stands for a barcode")
	curves  = []motics.OID{motics.P256, motics.BrainpoolP256r1, motics.BrainpoolP384r1}
	phone   = vdvgen.NewDevice(1, motics.P256)
)

func boundTo(ids ...[]byte) (entitlements []vdv.Entitlement) {
	for _, id := range ids {
		entitlements = append(entitlements, vdv.Entitlement{Data: vdv.ProductData{DeviceID: id}})
	}
	return entitlements
}

func TestGenuineContainersPass(t *testing.T) {
	for _, curve := range curves {
		device := vdvgen.NewDevice(1, curve)
		data := Must(device.Wrap(barcode, now))
		Equal(t, motics.Is(data), true)
		got := Must(motics.Parse(data)).Check(motics.Context{At: now, MaxAge: time.Minute, Entitlements: boundTo(device.ID())})
		Equal(t, got, motics.Report{
			DeviceSignature: motics.Passed, Binding: motics.Passed, TimeStamp: motics.Passed,
			CertificateValidity: motics.Passed, CertificateChain: motics.Unchecked,
		})
	}
}

func element(tag string, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	return slices.Concat(Hex(tag), []byte{0x82, byte(len(value) >> 8), byte(len(value))}, value)
}

// This container is built without the encoder: in another order, with lengths that are
// not the shortest, and signed by the standard library.
func TestSignatureCoversTheBytesAsReceived(t *testing.T) {
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	signed := slices.Concat(Hex("5F72 03 01BE52  5F71 01 4D  5F75 08 000000006B000000"), element("5F77", barcode), Hex("06 08 2A8648CE3D040302"))
	digest := sha256.Sum256(signed)
	r, s, err := ecdsa.Sign(rand.Reader, key, digest[:])
	Equal(t, err, nil)
	point := Must(key.PublicKey.Bytes())
	for _, c := range []struct{ point, signature []byte }{
		{point, Must(ecdsa.SignASN1(rand.Reader, key, digest[:]))},
		{append([]byte{2 + point[64]&1}, point[1:33]...), append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)},
	} {
		publicKey := element("7F49", Hex("06 08 2A8648CE3D030107"), element("86", c.point))
		body := element("7F4E", Hex("42 02 0241  5F20 08 03 0385 0001 0002 09  5F25 04 20261001  5F24 04 20261231"), publicKey)
		got := Must(motics.Parse(element("7F70", signed, element("5F78", c.signature), element("7F21", body), Hex("53 01 00"))))
		Equal(t, got.CheckSignature(), motics.Passed)
		Equal(t, got.TimeStamp.Unix(), 0x6B000000)
		Equal(t, string(Must(got.Version.MarshalText())), "1.14.258")
		Equal(t, got.Certificate.DeviceID(), Hex("0001 0002 09"))
		Equal(t, got.Certificate.ValidUntil.String(), "2026-12-31")
	}
}

// The keys are throw-away keys, and the signatures come from "openssl dgst -sign".
func TestBrainpoolSignaturesOfOpenSSL(t *testing.T) {
	for _, c := range []struct {
		curve                    motics.OID
		signed, point, signature string
	}{
		{
			motics.BrainpoolP256r1, "5F77010106082A8648CE3D040302",
			`047392b44aed276729e624cf1fbf5c9abe9ff153127d13eef10cdec6c5141f38532baf9eabdbd748fd28cdffec362189d310964d
				ca40d90743bfcc5a745e58f157`,
			`304402206b33fc5858c1028bd9b02e1fc208343ec316bded0020b96d62c0e0790252bc180220033596089ad1b92d83a321164a78
				d04d540a8415940a04eec45e8890099e8586`,
		},
		{
			motics.BrainpoolP384r1, "5F77010106082A8648CE3D040303",
			`04776deb29f4149bb5d58a817e1bf2f9b7cba951b7e13d06732b62b9f0f0133acdc3d002d833b629385c85c879250df3916d5fc0
				71259ec3e6bc428b765fae57523053e9208b04e34b0a588dafc8fc5fb76cb18d0efdffb7e254baa42daa1705c7`,
			`306402306e0622e1b13b4497d45cb3f5df1e53926ae89956fb93d85d3ed8cd3081735c3dc25c57e9e621da74e1b2faf4c7558820
				023065b7da0678263250a1ebcd11a59be7cedf607332c10d697b68538db443ade6209d85a7752067eca65801b65853aa0e79`,
		},
	} {
		certificate := element("7F21", element("7F4E", element("7F49", element("06", []byte(c.curve)), element("86", Hex(c.point)))))
		container := Must(motics.Parse(element("7F70", Hex(c.signed), element("5F78", Hex(c.signature)), certificate)))
		Equal(t, container.CheckSignature(), motics.Passed)
	}
}

func TestNoChangedBitOfTheSignedPartPasses(t *testing.T) {
	for _, curve := range curves {
		data := Must(vdvgen.NewDevice(2, curve).Wrap(barcode, now))
		genuine := Must(motics.Parse(data))
		end := bytes.Index(data, genuine.Signature) + len(genuine.Signature)
		for bit, changed := range Flips(data[:end]) {
			if curve != motics.P256 && bit%41 != 0 {
				continue // brainpool takes milliseconds
			}
			if c, err := motics.Parse(append(changed, data[end:]...)); err == nil && c.CheckSignature() == motics.Passed {
				t.Errorf("passes with bit %d changed", bit)
			}
		}
	}
}

func TestChecks(t *testing.T) {
	const passed, failed, unchecked = motics.Passed, motics.Failed, motics.Unchecked
	other := vdvgen.NewDevice(2, motics.P256)
	type container = *motics.Container
	type context = *motics.Context
	for name, c := range map[string]struct {
		change func(container, context)
		// signature, binding, time stamp, validity
		want [4]motics.Result
	}{
		"no context":         {func(_ container, x context) { *x = motics.Context{} }, [4]motics.Result{passed, unchecked, unchecked, passed}},
		"just fresh":         {func(_ container, x context) { x.At = now.Add(time.Minute) }, [4]motics.Result{passed, passed, passed, passed}},
		"screenshot":         {func(_ container, x context) { x.At = now.Add(61 * time.Second) }, [4]motics.Result{passed, passed, failed, passed}},
		"from the future":    {func(_ container, x context) { x.At = now.Add(-time.Hour) }, [4]motics.Result{passed, passed, failed, passed}},
		"old with an offset": {func(c container, x context) { c.TimeOffset, x.At = Hex("01"), now.Add(time.Hour) }, [4]motics.Result{passed, passed, unchecked, passed}},
		"copied ticket":      {func(_ container, x context) { x.Entitlements = boundTo(phone.ID(), other.ID()) }, [4]motics.Result{passed, failed, passed, passed}},
		"end of the id only": {func(_ container, x context) { x.Entitlements = boundTo(phone.ID()[1:]) }, [4]motics.Result{passed, failed, passed, passed}},
		"no tag D6":          {func(_ container, x context) { x.Entitlements = boundTo(nil) }, [4]motics.Result{passed, unchecked, passed, passed}},
		"other id claimed":   {func(c container, _ context) { c.DeviceID = other.ID() }, [4]motics.Result{passed, failed, passed, passed}},
		"other key":          {func(c container, _ context) { c.Certificate.Point = other.Certificate.Point }, [4]motics.Result{failed, passed, passed, passed}},
		"off the curve":      {func(c container, _ context) { c.Certificate.Curve = motics.BrainpoolP256r1 }, [4]motics.Result{failed, passed, passed, passed}},
		"unknown curve":      {func(c container, _ context) { c.Certificate.Curve = "\x2B" }, [4]motics.Result{unchecked, passed, passed, passed}},
		"unknown algorithm":  {func(c container, _ context) { c.Algorithm = "\x2B" }, [4]motics.Result{unchecked, passed, passed, passed}},
		"no certificate":     {func(c container, _ context) { c.Certificate = nil }, [4]motics.Result{unchecked, unchecked, passed, unchecked}},
		"last day":           {func(c container, _ context) { c.Certificate.ValidUntil = 0x20261103 }, [4]motics.Result{passed, passed, passed, passed}},
		"expired":            {func(c container, _ context) { c.Certificate.ValidUntil = 0x20261102 }, [4]motics.Result{passed, passed, passed, failed}},
		"not yet valid":      {func(c container, _ context) { c.Certificate.ValidFrom = 0x20261104 }, [4]motics.Result{passed, passed, passed, failed}},
	} {
		t.Run(name, func(t *testing.T) {
			parsed := Must(motics.Parse(Must(phone.Wrap(barcode, now))))
			against := motics.Context{At: now, MaxAge: time.Minute, Entitlements: boundTo(phone.ID())}
			c.change(parsed, &against)
			got := parsed.Check(against)
			Equal(t, [4]motics.Result{got.DeviceSignature, got.Binding, got.TimeStamp, got.CertificateValidity}, c.want)
		})
	}
}

func TestContainersComeBackUnchanged(t *testing.T) {
	r := NewRandom()
	for range 200 {
		want := &motics.Container{
			Identifier: r.Text(9), Version: motics.Version(r.Uint32()), DeviceID: r.Bytes(9), Random: r.Bytes(9),
			TimeStamp: time.Unix(int64(r.Uint32()), 0), TimeOffset: r.Bytes(2), Barcode: append(r.Bytes(500), 1),
			Algorithm: motics.OID(r.Bytes(9)), Signature: r.Bytes(70), Certificate: &phone.Certificate,
		}
		Equal(t, Must(motics.Parse(Must(want.Encode()))), want, cmpopts.IgnoreUnexported(motics.Container{}))
	}
}

func TestMalformedContainers(t *testing.T) {
	for words, data := range map[string]string{
		"want tag 7F70":         "9E 00",
		"tag 5F77 is missing":   "7F70 00",
		"tag 5F77 occurs twice": "7F70 08 5F77 01 01 5F77 01 02",
		"more than 32 bits":     "7F70 08 5F75 05 0100000000",
		"device certificate":    "7F70 06 7F21 03 7F4E 05",
	} {
		_, err := motics.Parse(Hex(data))
		Refused(t, err, words)
	}
}

func FuzzContainer(f *testing.F) {
	for _, curve := range curves {
		f.Add(Must(vdvgen.NewDevice(1, curve).Wrap(barcode, now)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		container, err := motics.Parse(data)
		if err != nil {
			return
		}
		Must(json.Marshal(container))
		report := container.Check(motics.Context{At: now, MaxAge: time.Minute, Entitlements: boundTo(phone.ID())})
		if report.DeviceSignature == motics.Passed {
			Equal(t, container.Barcode, barcode)
		}
	})
}
