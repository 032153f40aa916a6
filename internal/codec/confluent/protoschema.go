package confluent

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// confluentDecimal is the part of Confluent's type that has a bearing on its value.
var confluentDecimal = imported{
	name: "confluent/type/decimal.proto",
	text: `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }`,
}

// linkProtobuf builds the descriptor of a schema. Serializers do not register the
// files that they take to be well known. Those that can hold a text, an id or a
// rating are built in, and fields of any other unknown type are passed over.
func linkProtobuf(text string, imports []imported) (file protoreflect.FileDescriptor, err error) {
	var files protoregistry.Files
	for _, known := range []protoreflect.FileDescriptor{
		wrapperspb.File_google_protobuf_wrappers_proto, structpb.File_google_protobuf_struct_proto, timestamppb.File_google_protobuf_timestamp_proto,
	} {
		if err := files.RegisterFile(known); err != nil {
			return nil, err
		}
	}
	for _, source := range append([]imported{confluentDecimal}, imports...) {
		if _, err := files.FindFileByPath(source.name); err == nil {
			continue
		}
		if file, err = linkFile(source, &files); err == nil {
			err = files.RegisterFile(file)
		}
		if err != nil {
			return nil, err
		}
	}
	return linkFile(imported{"registry-schema.proto", text}, &files)
}

// linkFile takes .proto source, or a descriptor in base64: Confluent's clients
// send that, and some registries hand it back as it came.
func linkFile(source imported, files *protoregistry.Files) (protoreflect.FileDescriptor, error) {
	descriptor := &descriptorpb.FileDescriptorProto{}
	if raw, err := base64.StdEncoding.DecodeString(source.text); err != nil || proto.Unmarshal(raw, descriptor) != nil {
		faults := reporter.NewHandler(nil)
		tree, err := parser.Parse(source.name, strings.NewReader(source.text), faults)
		if err != nil {
			return nil, err
		}
		parsed, err := parser.ResultFromAST(tree, false, faults)
		if err != nil {
			return nil, err
		}
		if _, err := options.InterpretUnlinkedOptions(parsed); err != nil {
			return nil, err
		}
		descriptor = parsed.FileDescriptorProto()
	}
	descriptor.Name, descriptor.Extension = &source.name, nil
	simplify(descriptor.MessageType, nil)
	return protodesc.FileOptions{AllowUnresolvable: true}.New(descriptor, files)
}

// simplify removes what would not link. An extension is never a record's field, and may extend a
// type that is not at hand. A map's entry that is not named after one of its parent's fields, which
// Java allows, is read as a plain message.
func simplify(messages []*descriptorpb.DescriptorProto, parentFields []*descriptorpb.FieldDescriptorProto) {
	for _, message := range messages {
		message.Extension = nil
		if message.GetOptions().GetMapEntry() && !slices.ContainsFunc(parentFields, func(field *descriptorpb.FieldDescriptorProto) bool {
			return strings.EqualFold(strings.ReplaceAll(field.GetName(), "_", "")+"Entry", message.GetName())
		}) {
			message.Options.MapEntry = nil
		}
		simplify(message.NestedType, message.Field)
	}
}

// declaringFile returns the file whose messages a payload's indexes count. A schema with no
// message of its own stands for the one that it imports publicly.
func declaringFile(file protoreflect.FileDescriptor) protoreflect.FileDescriptor {
	for i := 0; file.Messages().Len() == 0 && i < file.Imports().Len(); i++ {
		if other := file.Imports().Get(i); other.IsPublic {
			if found := declaringFile(other.FileDescriptor); found.Messages().Len() > 0 {
				return found
			}
		}
	}
	return file
}
