package parse

import (
	"cmp"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	metadata "github.com/parquet-go/parquet-go/format"
)

// checkParquetSizes holds a file to the limit before any page is unpacked. It
// also reads each page's header, because the library allocates whatever one asks for.
func checkParquetSizes(file sizedFile, groups []metadata.RowGroup, b *budget) error {
	var size, values int64
	for _, group := range groups {
		for i := range group.Columns {
			column := &group.Columns[i].MetaData
			values += column.NumValues
			if err := b.check(valueBytes * values); err != nil {
				return err
			}
			pages, err := measurePages(file, column)
			if err != nil {
				return damaged("Parquet", err)
			}
			size += max(pages, column.SizeStatistics.UnencodedByteArrayDataBytes)
			if err := b.check(size); err != nil {
				return err
			}
		}
	}
	return nil
}

// measurePages returns the unpacked size of one column's pages in a row group.
func measurePages(file sizedFile, column *metadata.ColumnMetaData) (size int64, err error) {
	at := cmp.Or(column.DictionaryPageOffset, column.DataPageOffset)
	if at < 0 || column.TotalCompressedSize < 0 || column.TotalCompressedSize > file.Size()-at {
		return 0, io.ErrUnexpectedEOF
	}
	for end, values := at+column.TotalCompressedSize, column.NumValues; at < end && values > 0; {
		header, length, err := pageHeader(file, at, end)
		if err != nil {
			return 0, err
		}
		n := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
		at, values = at+length+int64(header.CompressedPageSize), values-n
		size += int64(header.UncompressedPageSize) + int64(header.DictionaryPageHeader.V.NumValues)
		if at > end || values < 0 || min(header.CompressedPageSize, header.UncompressedPageSize, header.DictionaryPageHeader.V.NumValues) < 0 {
			return 0, io.ErrUnexpectedEOF
		}
	}
	return size, nil
}

// pageHeader reads ever more until it has a whole header: its statistics may hold long values.
func pageHeader(file sizedFile, at, end int64) (header metadata.PageHeader, length int64, err error) {
	for window := int64(256); ; window *= 8 {
		data := make([]byte, min(window, end-at))
		if _, err := file.ReadAt(data, at); err != nil {
			return header, 0, err
		}
		r := new(thrift.CompactProtocol).NewReaderFromBytes(data)
		if err := thrift.NewDecoder(r).Decode(&header); err == nil || window >= end-at {
			return header, int64(r.BytesRead()), err
		}
	}
}
