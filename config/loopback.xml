<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS, for hil and vehicle with no peers. Local discovery alone still obeys a computer that
     asks for this one by address. With this, such a computer learns of no address to send data to,
     and the nodes still find each other when the tether's address comes or goes.
     Like udp.xml, it keeps their data out of shared memory. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="loopback" is_default_profile="true">
      <rtps>
        <builtin>
          <!-- Fast DDS 2.14 announces a new process before it listens, so that one often misses
               the answer and must wait for the next announcement: by default, for up to 3 s.
               That is too long for `moonpool disarm`. udp.xml keeps the default, since each
               announcement is 32 datagrams to every peer. -->
          <discovery_config>
            <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
          </discovery_config>
          <metatrafficUnicastLocatorList>
            <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          </metatrafficUnicastLocatorList>
        </builtin>
        <defaultUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </defaultUnicastLocatorList>
      </rtps>
    </participant>
  </profiles>
</dds>
