package manifest

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"slices"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/storage"
)

// Pending is what a manifest's data files can be made from, before they stand under their own names.
// Each list is nil, or has an entry for each of the manifest's files.
type Pending struct {
	Contents [][]byte
	Uploads  []storage.Upload
}

// UploadList is a pending file that names uploads, in place of holding the bytes.
type UploadList struct {
	Manifest Checkpoint       `json:"manifest"`
	Uploads  []storage.Upload `json:"uploads"`
}

// PendingName names the manifest's pending file.
func (m Manifest) PendingName() string { return layout.PendingName(m.Sequence, m.Checksum) }

// Encode gives the pending file: a signed list of the uploads, or without any the contents end to end.
func (p Pending) Encode(m Manifest, key ed25519.PrivateKey) ([]byte, error) {
	if p.Uploads == nil {
		return bytes.Join(p.Contents, nil), nil
	}
	return SignedFile(UploadList{Manifest: m.Checkpoint(), Uploads: p.Uploads}, key)
}

// ReadPending gives what a manifest's pending file holds. It gives failure.Damaged unless that is whole.
func ReadPending(ctx context.Context, from storage.Storage, m Manifest) (Pending, error) {
	var size int64
	for _, file := range m.Files {
		size += file.Bytes
	}
	text, err := storage.ReadAll(ctx, from, m.PendingName(), max(size, MaxBytes))
	if err != nil {
		return Pending{}, err
	}

	if list, ok := ParseUploadList(text, m.Signer()); ok && list.belongsTo(m) {
		return Pending{Uploads: list.Uploads}, nil
	}

	var contents [][]byte
	for _, file := range m.Files {
		if int64(len(text)) < file.Bytes || Checksum(text[:file.Bytes]) != file.SHA256 {
			return Pending{}, failure.Damaged.Detailf("%s was changed", m.PendingName())
		}
		contents = append(contents, text[:file.Bytes])
		text = text[file.Bytes:]
	}
	return Pending{Contents: contents}, nil
}

// ParseUploadList gives false for anything but a list that the key has signed.
func ParseUploadList(text []byte, key PublicKey) (UploadList, bool) {
	var list UploadList
	if key == nil || json.Unmarshal(firstLine(text), &list) != nil {
		return UploadList{}, false
	}
	return list, isSigned(text, key)
}

func (l UploadList) belongsTo(m Manifest) bool {
	sameName := func(u storage.Upload, file File) bool { return u.Name == file.Name }
	return l.Manifest == m.Checkpoint() && slices.EqualFunc(l.Uploads, m.Files, sameName)
}
