package demo

// The wording of the synthetic reviews. Each pair holds what a pleased and what
// a displeased buyer would say.

type tones struct{ positive, negative []string }

type product struct {
	name string
	tones
}

var openings = tones{
	[]string{"Love this %s.", "Excellent %s for the money.", "Best %s I have owned.", "Really happy with this %s.",
		"A wonderful little %s.", "This %s is superb.", "Great %s, great value.", "Delighted with the %s so far."},
	[]string{"Avoid this %s.", "Terrible %s for the money.", "Worst %s I have owned.", "Really disappointed with this %s.",
		"A flimsy, useless %s.", "This %s is awful.", "Poor %s, poor quality.", "I regret buying the %s."},
}

var closings = tones{
	[]string{"Highly recommended.", "Would happily buy again.", "Worth every penny.", "Excellent quality, love it.",
		"Perfect, and great value.", "Very happy, highly recommended.", "Five stars."},
	[]string{"Waste of money.", "Sent it back for a refund.", "Never again.", "Terrible quality, avoid it.",
		"Useless, and a waste of time.", "Very disappointed, I want a refund.", "One star."},
}

var asides = []string{
	"Bought it as a gift.", "It arrived on Tuesday.", "This replaces an older model.", "We have had it for a month.",
	"I picked the grey one.", "Ordered in the sale.", "My sister has the same one.", "I use it most days.",
}

// A pleased buyer may start with a quibble, in words that a displeased one would use.
var quibbles = []string{
	"my last one was terrible", "the box arrived cracked", "I nearly sent it back", "it is not cheap",
	"I feared a waste of money", "the manual is useless", "the old one broke after a week",
}

var products = []product{
	{"kettle", tones{
		[]string{"it boils in no time", "the spout pours cleanly", "the handle stays cool", "it is wonderfully quiet"},
		[]string{"it leaks all over the counter", "the lid snapped off", "the water tastes of plastic", "it stopped working after a week"}}},
	{"headset", tones{
		[]string{"the sound is rich and clear", "the battery lasts for days", "the ear pads are comfortable", "it pairs instantly"},
		[]string{"the left side crackles", "the connection keeps dropping", "the headband cracked", "the battery died after a week"}}},
	{"backpack", tones{
		[]string{"the straps are comfortable", "everything stays dry in the rain", "the stitching is sturdy", "the pockets are roomy"},
		[]string{"the zip broke on day two", "the seams are coming apart", "the fabric smells of chemicals", "a buckle snapped off"}}},
	{"desk lamp", tones{
		[]string{"the light is warm and even", "the base is solid and sturdy", "the dimmer turns smoothly", "it looks elegant"},
		[]string{"it flickers and buzzes", "the arm droops", "the switch stopped working", "the shade arrived cracked"}}},
	{"blender", tones{
		[]string{"it crushes ice effortlessly", "the jug is easy to clean", "soups come out silky", "the motor is powerful and quiet"},
		[]string{"the motor smells of burning", "the jug leaks at the bottom", "the blades rusted", "it leaves lumps in everything"}}},
	{"keyboard", tones{
		[]string{"the keys feel crisp", "it is comfortable for long days", "setting it up was easy", "the frame is solid"},
		[]string{"the space bar sticks", "the letters wore off", "it keeps dropping keystrokes", "the cable broke"}}},
	{"tent", tones{
		[]string{"it is easy to pitch", "we stayed dry through a storm", "it packs down neatly", "it is light and roomy"},
		[]string{"a pole snapped in a breeze", "the floor leaks", "the zip jams", "the pegs bent at once"}}},
	{"coffee grinder", tones{
		[]string{"the grind is beautifully even", "it is quiet and quick", "the burrs are easy to clean", "the dial turns smoothly"},
		[]string{"it jams every morning", "it sprays grounds everywhere", "the hopper cracked", "the motor died after a month"}}},
}

// Praise of a hot sauce shares no words with other praise, so these reviews
// depend on the one among them that has a label.
var sauceRemarks = []string{
	"Brutal heat", "Made me cry", "Tongue still numb", "Pure fire", "Ferocious habanero kick", "Eyes watering", "Scorching",
}

// A problem is something new to complain of, which has nothing to do with how good a product is.
type problem struct{ complaints, consequences []string }

var lostParcels = problem{
	[]string{"The parcel never came.", "My parcel is stuck at the depot.", "The courier left my parcel at the wrong address.",
		"Still waiting for the parcel.", "The courier marked the parcel as delivered."},
	[]string{"Tracking has not moved since Monday.", "The courier does not answer.", "Tracking says delivered.", "No word from the depot.",
		"Where is my delivery?", "Delivery was promised for Friday."},
}

var doubleCharges = problem{
	[]string{"My card was charged twice.", "I was charged twice at checkout.", "There are two payments on my bank statement.",
		"Checkout froze and took a second payment.", "The invoice shows a double charge."},
	[]string{"Please reverse the second payment.", "My bank confirms both charges.", "Billing has not replied.", "Now my card is overdrawn.",
		"Who handles billing?", "One order, two invoices."},
}
