package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/untuned-go/untuned/data/internal/limit"
	"github.com/untuned-go/untuned/data/internal/message"
)

// An archive holds the parts of a workbook, which name each other in relationships
// (ECMA-376, part 2). Libraries look for the parts where Excel puts them, and give
// a cell's format only from a model of the whole sheet, whose size the file dictates.
type archive struct {
	parts map[string]*zip.File // by partKey
	size  uint64               // unpacked
}

func damaged(err error) error {
	return fmt.Errorf("the workbook or zip archive is damaged (%s); copy or save it again", message.Quote(err.Error()))
}

// openArchive checks the sizes that an archive declares, before anything is
// unpacked. Package zip holds each file to its size.
func openArchive(content []byte) (archive, error) {
	zipped, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return archive{}, damaged(err)
	}
	a := archive{parts: map[string]*zip.File{}}
	for _, f := range zipped.File {
		a.parts[partKey(f.Name)] = f
		a.size += min(f.UncompressedSize64, limit.WorkbookBytes+1)
	}
	switch {
	case a.size > limit.WorkbookBytes:
		return archive{}, fmt.Errorf("unpacked, the workbook is past the limit of %d GiB; save the sheet as CSV", limit.WorkbookBytes>>30)
	case a.size > max(limit.WorkbookAllowance, limit.WorkbookGrowth*uint64(len(content))):
		return archive{}, fmt.Errorf("unpacked, the workbook grows past the limit of %d times its size; if that is right, save the sheet as CSV", limit.WorkbookGrowth)
	}
	return a, nil
}

// partKey gives one spelling to the names of a part.
func partKey(name string) string {
	return strings.ToLower(path.Join("/", strings.ReplaceAll(name, `\`, "/")))
}

// decoder starts to read the XML of a part.
func (a archive) decoder(part string) (*xml.Decoder, error) {
	file := a.parts[part]
	if file == nil {
		return nil, damaged(errors.New("it lacks " + part))
	}
	content, err := file.Open() // which holds nothing that needs closing
	if err != nil {
		return nil, damaged(err)
	}
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		charset, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return charset.NewDecoder().Reader(input), nil
	}
	return decoder, nil
}

// readPart decodes a part. One that is absent or empty gives the zero value.
func readPart[T any](a archive, part string) (content T, err error) {
	if a.parts[part] == nil {
		return content, nil
	}
	decoder, err := a.decoder(part)
	if err != nil {
		return content, err
	}
	err = decoder.Decode(&content)
	for err == nil { // package zip compares the checksum only at the end
		_, err = decoder.Token()
	}
	if !errors.Is(err, io.EOF) {
		return content, damaged(err)
	}
	return content, nil
}

// A relationship leads from one part to another.
type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:",attr"`
	Target string `xml:",attr"`
}

// relationships returns those of a part, or with "/" those of the archive. Each Type
// is shortened to its last word, and each Target is a partKey.
func (a archive) relationships(part string) ([]relationship, error) {
	folder, name := path.Split(part)
	list, err := readPart[struct{ Relationship []relationship }](a, folder+"_rels/"+name+".rels")
	for k, r := range list.Relationship {
		if strings.IndexAny(r.Target, `/\`) != 0 {
			r.Target = folder + r.Target
		}
		list.Relationship[k] = relationship{r.ID, path.Base(r.Type), partKey(r.Target)}
	}
	return list.Relationship, err
}

// findPart returns the part of a type, or else the name that Excel gives it.
func (a archive) findPart(relationships []relationship, partType, usual string) string {
	for _, r := range relationships {
		if r.Type == partType && a.parts[r.Target] != nil {
			return r.Target
		}
	}
	return usual
}
